"""Read a file of labels, such as a list of vertices, or of seeds with their weights.

One column gives no sign of a delimiter or a header, so the graph's own labels settle both.
"""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.extras import require
from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.formats import content_of
from pr_adapters.files.source.paths import display_name
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import Cells, as_mask, pa, pc, text
from pr_adapters.files.table.columns import Columns
from pr_adapters.files.table.labels import as_text
from pr_adapters.files.table.weights import is_number, parsed_weights
from pr_adapters.files.text.blocks import lines_counted_from
from pr_adapters.files.text.dialect import (
    BLANKS,
    REMARK,
    SEPARATOR_LINE,
    Row,
    split_rows,
    top_lines,
)
from pr_adapters.files.text.ends import Ends
from pr_adapters.files.text.layout import Layout
from pr_adapters.files.text.records import read_columns

# A delimiter that no text holds, for a list whose every line is one label.
_NONE = "\x1f"
LABEL_NAMES = (
    r"(?:(?:node|vertex)[ _]?)?id|.*:id(?:\(.*\))?",
    r"nodes?|vertex|vertices|seeds?|genes?|symbol|names?|labels?|urls?|pages?|address",
)
SET_NAMES = r"(?:query|set|group|topic|pathway|term|user|question)(?:[ _]?(?:id|name))?"
_POOLED = "it seems to hold several named sets, which are pooled; --queries ranks each alone"
MOST_TITLES = 10
_WEIGHT_NAMES = r"weights?|scores?|value"

Known = Callable[[list[str]], int]
"""Counts how many of some texts spell a label of the graph."""


class Listed(NamedTuple):
    """Arrow arrays: the labels as text, and their weights or None."""

    labels: Any
    weights: Any
    doubts: Sequence[str] = ()


def read_list(path: str, known: Known, choices: Choices, *, weighted: bool = False) -> Listed:
    """Of ``choices``, only the encoding and the decimal mark apply."""
    with naming(display_name([path])):
        content = content_of(path, Choices(encoding=choices.encoding, format="edgelist"))
        if content.format == "parquet":
            return _from_parquet(content.data, weighted)
        return _from_text(content.data, known, choices.decimal, weighted)


def _from_parquet(data: Data, weighted: bool) -> Listed:
    try:
        table = require("pyarrow.parquet", "files").read_table(pa.BufferReader(pa.py_buffer(data)))
        at = named_column(table.column_names, *LABEL_NAMES) or 0
        weight = weight_column(table.column_names, at, pa.types.is_floating(table[-1].type))
        labels, weights = (as_text(table[column or 0]) for column in (at, weight))
        if "side" in table.column_names and table.column_names[at] == "node":
            # The command's own output for a two-sided graph.
            labels = pc.binary_join_element_wise(as_text(table["side"]), labels, text(":"))
    except (OSError, pa.ArrowException) as error:
        raise ReadingError(f"the Parquet data cannot be read as a list ({error})") from error
    cells = Cells(labels, np.arange(1, len(labels) + 1), "row")
    cells.refuse(as_mask(pc.is_null(labels)), "the label is missing")
    if not weighted or weight is None:
        return Listed(labels, None)
    return Listed(labels, parsed_weights(cells.holding(weights.fill_null("")), "."))


def _from_text(data: Data, known: Known, decimal: str | None, weighted: bool) -> Listed:
    lines = [line for line in top_lines(data, 0) if not re.match(REMARK, line.text)]
    lines = [line for line in lines if not SEPARATOR_LINE.fullmatch(line.text)]
    splits = {mark: list(split_rows(lines, mark, True)) for mark in (_NONE, *"\t,;|", BLANKS)}

    if weighted and is_gmt(splits["\t"], known):
        raise ReadingError("it has several seeds on a line, as GMT does", "give it as --queries")

    def merit(mark: str) -> tuple[int, bool]:
        rows = splits[mark]
        found = max(known(column_of(rows, at)) for at in (0, 1))
        even = len({len(row.fields) for row in rows}) == 1 < len(rows[0].fields)
        # As in "Doe, Jane".
        prose = mark == BLANKS or all(re.match(r'[^",]*, \D', line.text) for line in lines)
        return known(column_of(rows, 0)) or min(found, 1), even and not prose

    empty = Listed(pa.nulls(0, pa.large_string()), None)
    if not all(splits.values()):
        return empty
    delimiter = max(splits, key=merit)
    rows = _below_titles(splits[delimiter], known)
    has_header = _is_header(rows, known)
    width = len(rows[0].fields) if has_header else max(len(row.fields) for row in rows)
    names, body = (rows[0].fields, rows[1:]) if has_header else ([""] * width, rows)
    if not body:
        return empty
    if len(rows) == 1 and width > 2:
        raise ReadingError("it is one row of several fields", "put each label on a line of its own")
    at = _label_column(names, body, known)
    is_pooled = weighted and _names_sets(names, body, at, known)
    if is_pooled and not known(column_of(body, at)):
        raise ReadingError("it seems to hold several named sets", "give it as --queries")
    numeric = any(map(is_number, column_of(body, width - 1)))
    weight = weight_column(names, at, numeric) if weighted else None

    # The label is the one field that a row must have.
    columns = Columns(at, at, None, weight)
    advice = "mend it, or put the label in quotes"
    layout = Layout(delimiter, body[0].line, [], names, True, columns, Ends(), False, advice)
    comments = None if known([row.fields[0] for row in rows if row.marked]) == 0 else False
    body_text = bytes(data[layout.start.offset :])
    with lines_counted_from(data, layout.start.offset):
        cells, _ = read_columns(body_text, layout, Choices(comments=comments), data, needed=at + 1)
    above = layout.start.number - 1
    cells = {at: each._replace(places=each.places + above) for at, each in cells.items()}
    cells[at].refuse(as_mask(pc.equal(cells[at].values, "")), "the label is empty")
    labels = cells[at].values
    if (space := re.search(r"(?i):id\((.+)\)", names[at])) and known(
        [f"{space[1]}:{field}" for field in column_of(body, at)]
    ):
        labels = cells[at].replacing("^(.)", space[1].replace("\\", "") + r":\1").values
    doubts = [_POOLED] * is_pooled
    if weight is None:
        return Listed(labels, None, doubts)
    weights = cells[weight] if has_header else cells[weight].replacing("^$", "1")
    semicolons = delimiter == ";"
    return Listed(
        labels, parsed_weights(weights, decimal, semicolons=semicolons, way_out=None), doubts
    )


def is_gmt(rows: list[Row], known: Known) -> bool:
    """Whether a name and a description are followed by several labels."""
    if known(column_of(rows, 0)) or known(column_of(rows, 1)):
        return False
    return any(known(row.fields[2:]) > 1 for row in rows)


def _names_sets(names: list[str], rows: list[Row], labels: int, known: Known) -> bool:
    """Whether the first column tells groups of rows apart, and the second has their seeds."""
    groups, seeds = column_of(rows, 0), column_of(rows, 1)
    # Weights may spell vertices by chance, but seldom all do.
    is_weights = all(map(is_number, seeds)) and (known(seeds) < len(seeds) or len(set(seeds)) < 3)
    is_weights |= named_column(names[1:2], _WEIGHT_NAMES) is not None
    if labels == 0 and (is_weights or not known(seeds)):
        return False
    is_named = named_column(names[:1], SET_NAMES) is not None or (labels == 1 and not any(names))
    return len(set(groups)) > 1 and (is_named or len(set(groups)) < len(groups))


def column_of(rows: list[Row], at: int) -> list[str]:
    return [field for row in rows for field in row.fields[at : at + 1]]


def named_column(names: list[str], *patterns: str) -> int | None:
    found = (
        at
        for pattern in patterns
        for at, name in enumerate(names)
        if re.fullmatch(pattern, name.strip(), re.IGNORECASE)
    )
    return next(found, None)


def _below_titles(rows: list[Row], known: Known) -> list[Row]:
    """Start at a row of usual names, if it is set apart from rows above that name no vertex."""
    for at, (above, row) in enumerate(pairwise(rows[:MOST_TITLES]), 1):
        if known(above.fields) or known(row.fields):
            break
        set_apart = row.filled > 1 or row.line.number > above.line.number + 1
        if set_apart and named_column(row.fields, *LABEL_NAMES) is not None:
            return rows[at:]
    return rows


def _is_header(rows: list[Row], known: Known) -> bool:
    """A first row that names no vertex, and has a usual name or a word above numbers."""
    first = rows[0].fields
    if not first[0] or known(first):
        return not first[0]
    numbers = (column_of(rows[1:], at) for at, name in enumerate(first) if not is_number(name))
    above_numbers = any(column and all(map(is_number, column)) for column in numbers)
    return above_numbers or named_column(first, *LABEL_NAMES, _WEIGHT_NAMES) is not None


def _label_column(names: list[str], rows: list[Row], known: Known) -> int:
    """The first that holds vertices, by name or else in order. Later numbers may by chance."""
    usual = [at for pattern in LABEL_NAMES if (at := named_column(names, pattern)) is not None]
    first = next((at for at, name in enumerate(names) if name), 0)
    worded = [at for at in range(len(names)) if not any(map(is_number, column_of(rows, at)))]
    candidates = [*usual, first, *worded]
    return next((at for at in candidates if known(column_of(rows, at))), candidates[0])


def weight_column(names: list[str], labels: int, last_is_numeric: bool) -> int | None:
    if (named := named_column(names, _WEIGHT_NAMES)) is not None and named != labels:
        return named
    return labels + 1 if len(names) == labels + 2 and last_is_numeric else None
