"""An adjacency matrix as a table, with or without names. A row is a source, and 0 is no edge."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np

from nbpr.graph.matrices import MATRIX_SIDES
from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.errors import Doubt, ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import Cells, lines_of, pa, pc
from pr_adapters.files.table.columns import names_the_ends, user_and_item
from pr_adapters.files.table.edges import Reading, numbered
from pr_adapters.files.table.encoding import Sides
from pr_adapters.files.table.labels import of_one_type
from pr_adapters.files.table.weights import NUMBER, is_number, parsed_weights
from pr_adapters.files.text.dialect import (
    BLANKS,
    QUOTED,
    Row,
    is_marked,
    plain_rows,
    take_sample,
    top_lines,
)
from pr_adapters.files.text.ends import counts_rows
from pr_adapters.files.text.fields import TEXT_CHOICES, filled_lines, split

DOUBT = Doubt("the table is square and numeric", "give --format matrix, or --format edgelist")

# No list of edges has so many columns of numbers.
_WIDE = 13
_ENTRY = re.compile(rf"{NUMBER}|true|false|", re.IGNORECASE)


class _Shape(NamedTuple):
    names: list[str] | None
    """From a first row of names."""
    row_names: bool
    body: list[list[str]]


def likeness(data: Data, choices: Choices) -> Literal["matrix", "square"] | None:
    """Whether a table is clearly a matrix, or only square and numeric, or neither."""
    lines = top_lines(data, choices.skip_lines)
    # Most files have more rows than any row has characters.
    plain = [line.text for line in lines if not is_marked(line.text)]
    if not plain or len(plain) > 1 + max(map(len, plain)):
        return None
    sample = take_sample(data, choices)
    rows = plain_rows(sample.lines, sample.delimiter, choices.quotes)
    if len(rows) < 3 and not (rows and rows[0].fields[0] == ""):
        return None
    names, row_names, body = _shape(rows)
    n = len(body[0]) if body else 0
    if n < 2 or any(len(row) != n for row in body) or (names and len(names) != n):
        return None
    if (len(body) != n) if sample.whole else (len(body) > n):
        return None
    if not any(row[-1] for row in body) or (names and names_the_ends(names, choices)):
        return None
    if not all(_ENTRY.fullmatch(field) for row in body[:_WIDE] for field in row):
        return None
    if names and row_names and not counts_rows(names):
        return "matrix" if set(names) >= {row.fields[0] for row in rows[1:]} else None
    if n >= _WIDE:
        return "matrix"
    values = np.array([[_value(field) for field in row] for row in body])
    if n < 3 or (names is None and counts_rows([row[0] for row in body]) and values[0, 0] == 0):
        return None if n < 4 else "square"
    if not values.diagonal().any() or np.isin(values, (0, 1)).all():
        return "matrix"
    sparse = not values[:, 2:].all() and (values == 0).sum() > 1
    fractions = bool((values[:, :2] % 1).any())
    symmetric = n > 3 and np.array_equal(values, values.T)
    return "square" if sparse or fractions or symmetric or n > 4 else None


def is_two_sided(data: Data, choices: Choices) -> bool:
    """Whether it has an empty corner, names along both edges, and only numbers within."""
    if not choices.bipartite or choices.names_an_end or choices.format or choices.weight:
        return False
    sample = take_sample(data, choices)
    rows = [row.fields for row in plain_rows(sample.lines, sample.delimiter, choices.quotes)]
    if len(rows) < 2 or rows[0][0] or user_and_item(rows[0]) or names_the_ends(rows[0], choices):
        return False
    return all(not is_number(name) and all(map(_ENTRY.fullmatch, rest)) for name, *rest in rows[1:])


def read(data: Data, choices: Choices) -> Reading:
    """Without names, the labels count from 0."""
    choices.allow_only("an adjacency matrix", *TEXT_CHOICES, "decimal", "header", "bipartite")
    sample = take_sample(data, choices)
    rows = plain_rows(sample.lines, sample.delimiter, choices.quotes)
    if not rows:
        raise NoEdges
    names, row_names, body = _shape(rows)
    lines = filled_lines(data, choices) if sample.delimiter == BLANKS else _lines(data)
    lines = lines.where(lines.places >= rows[0].line.number).part(names is not None)
    n, apart = len(lines.values), choices.bipartite
    width = len(body[0]) if apart and body else n
    sources = None
    if row_names:
        lines, sources = _without_names(lines, sample.delimiter)
        if len(set(sources)) < n or (set(sources) != set(names or sources) and not apart):
            raise ReadingError(
                "the names of the matrix's rows repeat, or are not those of its columns"
            )
    fields = split(lines, sample.delimiter, keep_empty=sample.delimiter != BLANKS)
    lines.refuse(
        np.bincount(fields.rows, minlength=n) != width,
        f"a matrix of {n:,} rows must have {width:,} numbers in each, but this row has not",
    )
    if names is not None and len(set(names)) != width:
        raise ReadingError(f"a matrix of {n:,} rows must have {width:,} different names")
    fields = fields.where(
        ~fields.words.matching(r'(?i)^"?(?:-?0+(?:[.,]0*)?(?:e[-+]0+)?|false)?"?$')
    )
    entries = fields.words.replacing('^"(.*)"$', r"\1").replacing("(?i)^true$", "1")
    entries.refuse(~entries.matching(r"\d"), "the entry {} is not a number")
    weights = None
    if not choices.unweighted:
        weights = parsed_weights(entries, choices.decimal, semicolons=sample.delimiter == ";")
    starts, notes = fields.rows, ["adjacency matrix", "row -> column"]
    if apart:
        reading = numbered(starts, fields.columns, weights, _labels(sources, n), notes, True)
        [columns] = of_one_type([_labels(names, width)])
        return reading._replace(edges=reading.edges._replace(sides=Sides(MATRIX_SIDES, columns)))
    if sources:
        names = names or sources
        position = dict(zip(names, range(n), strict=True))
        starts = np.array([position[name] for name in sources], np.int64)[starts]
    return numbered(starts, fields.columns, weights, _labels(names, n), notes, True)


def _labels(names: list[str] | None, count: int) -> Any:
    return pa.array(names, pa.large_string()) if names else pa.array(np.arange(count))


def _shape(rows: list[Row]) -> _Shape:
    first, below = rows[0].fields, [row.fields for row in rows[1:]]
    width = len(below[0]) if below else len(first)
    worded = not all(map(_ENTRY.fullmatch, first[1:]))
    # Only the count of rows tells pandas' 0, 1, 2 from entries.
    counting = counts_rows(first) and (len(below) == width or width >= _WIDE)
    cornered = first[0] == "" and all(first[1:]) and all(row[0] for row in below)
    if len(first) == width - 1:
        return _Shape(first, True, [row[1:] for row in below])
    if not (worded or counting or cornered):
        named = not all(_ENTRY.fullmatch(row.fields[0]) for row in rows)
        return _Shape(None, named, [row.fields[named:] for row in rows])
    named = cornered or (worded and {row[0] for row in below} <= set(first[1:]))
    return _Shape(first[named:], named, [row[named:] for row in below])


def _value(field: str) -> float:
    return float(field.replace(",", ".")) if is_number(field) else float(field.lower() == "true")


def _lines(data: Data) -> Cells:
    """A tab at either end of a line marks an empty entry, and must stay."""
    lines = lines_of(data)
    return lines.where(~lines.matching(r"^ *(?:[#%]|$)"))


def _without_names(lines: Cells, delimiter: str) -> tuple[Cells, list[str]]:
    gap = r" \t" if delimiter == BLANKS else rf"\x{ord(delimiter):02x}"
    pattern = rf"^ *(?P<name>{QUOTED}|[^{gap}]*) *[{gap}](?P<rest>.*)"
    lines.refuse(~lines.matching(pattern), "{} has no entries after its name")
    found = pc.extract_regex(lines.values, pattern)
    names = [name.strip() for name in found.field("name").to_pylist()]
    bare = [name[1:-1].replace('""', '"') if name.startswith('"') else name for name in names]
    return lines.holding(found.field("rest")), bare
