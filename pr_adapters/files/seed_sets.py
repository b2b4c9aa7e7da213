"""Read named sets of seeds: lines of a name, a label and an optional weight; or GMT."""

import re
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.formats import content_of
from pr_adapters.files.lists import (
    LABEL_NAMES,
    MOST_TITLES,
    SET_NAMES,
    Known,
    column_of,
    is_gmt,
    named_column,
    weight_column,
)
from pr_adapters.files.source.paths import display_name
from pr_adapters.files.table.cells import Cells, pa
from pr_adapters.files.table.weights import is_number, parsed_weights
from pr_adapters.files.text.dialect import BLANKS, REMARK, SEPARATOR_LINE, Line, Row, split_rows

_SAMPLE_LINES = 200


class SeedSets(NamedTuple):
    rows: dict[str, list[int]]
    """For each set, in order, its places in the next two."""
    labels: list[str]
    weights: Floats | None


def read_seed_sets(path: str, known: Known, choices: Choices) -> SeedSets:
    """Of ``choices``, only the encoding and the decimal mark apply."""
    with naming(display_name([path])):
        content = content_of(path, Choices(encoding=choices.encoding, format="edgelist"))
        if not content.has_rows:
            raise ReadingError("a file of queries must be text, or a workbook")
        lines = [
            Line(number, 0, text)
            for number, text in enumerate(re.split(r"\r\n?|\n", str(content.data, "utf-8")), 1)
            if text.strip() and not (re.match(REMARK, text) or SEPARATOR_LINE.fullmatch(text))
        ]
        top = lines[:_SAMPLE_LINES]
        if ".gmt" in path.lower()[-8:] or is_gmt([*split_rows(top, "\t", False)], known):
            return _from_gmt([*split_rows(lines, "\t", False)])
        marks = [*"\t,;|", BLANKS]
        delimiter = max(marks, key=lambda mark: _merit([*split_rows(top, mark, True)], known))
        rows = _below_header([*split_rows(lines, delimiter, True)], known)
        if not rows:
            raise ReadingError("there are no seeds in it")
        return _from_rows(rows, delimiter, choices.decimal)


def _merit(rows: list[Row], known: Known) -> tuple[int, int]:
    return max(known(column_of(rows, at)) for at in range(3)), len(column_of(rows, 1))


def _from_gmt(rows: list[Row]) -> SeedSets:
    """A line has a name, a description, and then the labels."""
    sets = SeedSets({}, [], None)
    for line, (name, *fields), _ in rows:
        if name in sets.rows:
            raise ReadingError(f"the set {name!r} comes twice", "rename one", line.number)
        first = len(sets.labels)
        sets.labels.extend(filter(None, fields[1:]))
        sets.rows[name] = [*range(first, len(sets.labels))]
    return sets


def _below_header(rows: list[Row], known: Known) -> list[Row]:
    """A header of usual names may lie below titles, and have more columns, in any order."""
    for at, header in enumerate(rows[:MOST_TITLES]):
        if known(header.fields):
            break
        name, label = (named_column(header.fields, *kind) for kind in ([SET_NAMES], LABEL_NAMES))
        if name is not None and label is not None:
            numeric = any(map(is_number, column_of(rows[at + 1 :], label + 1)))
            weight = weight_column(header.fields, label, numeric and name < label)
            used = [name, label] if weight is None else [name, label, weight]
            picked = (["".join(row.fields[k : k + 1]) for k in used] for row in rows[at + 1 :])
            return [
                row._replace(fields=own) for row, own in zip(rows[at + 1 :], picked, strict=True)
            ]
    return rows[1:] if rows and _is_header(rows[0], known) else rows


def _from_rows(rows: list[Row], delimiter: str, decimal: str | None) -> SeedSets:
    for row in rows:
        if not (2 <= row.filled <= 3 and all(row.fields[:2])):
            problem = "the line is not a name, a label and an optional weight"
            raise ReadingError(problem, "mend it, or put a label in quotes", row.line.number)
    sets = SeedSets({}, column_of(rows, 1), None)
    for at, row in enumerate(rows):
        sets.rows.setdefault(row.fields[0], []).append(at)
    if all(row.filled == 2 for row in rows):
        return sets
    texts = pa.array([row.fields[2] if row.filled == 3 else "1" for row in rows], pa.large_string())
    cells = Cells(texts, np.array([row.line.number for row in rows]))
    weights = parsed_weights(cells, decimal, semicolons=delimiter == ";", way_out=None)
    return sets._replace(weights=weights.to_numpy())


def _is_header(row: Row, known: Known) -> bool:
    name, label, weight = [*row.fields, "", ""][:3]
    is_usual = named_column([name], SET_NAMES) == 0 or named_column([label], *LABEL_NAMES) == 0
    return not known([label]) and (is_usual or bool(weight and not is_number(weight)))
