"""Find where the edges of a text table start, how wide it is, and which columns to read."""

import re
from typing import NamedTuple

from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.table.columns import Columns, find_columns
from pr_adapters.files.table.weights import is_number
from pr_adapters.files.text.dialect import SEPARATOR_LINE, Line, Row, find_delimiter
from pr_adapters.files.text.header import header_and_rows


class Layout(NamedTuple):
    """All that is needed to parse the rows, which begin at ``start``."""

    delimiter: str
    start: Line
    names: list[str]
    """One for each column. All are empty if there is no header."""
    columns: Columns
    maybe_header: bool
    """Whether the first row was taken for an edge only for want of evidence."""


def find_layout(lines: list[Line], choices: Choices) -> Layout:
    """Work out the layout from the lines at the top."""
    delimiter = find_delimiter(lines, choices)
    lines = [line for line in lines if not SEPARATOR_LINE.fullmatch(line.text)]
    header, rows = header_and_rows(lines, delimiter, choices)
    if not rows:
        raise ValueError("there are no edges in it")
    plain = [row for row in rows if not row.marked] or rows
    first, top = plain[0], header or plain[0]
    if top.filled < 2:
        raise ValueError(
            f"line {top.line.number}: {excerpt(top.line.text)} has one field, but an edge has two "
            "ends; mend it, give the --delimiter, or pass over a title with --skip-lines"
        )
    if header is None:
        names = [""] * _width(plain)
        columns = find_columns(names, choices, third_is_weight=_third_is_weight(plain, choices))
    else:
        names = header.fields[: max(header.filled, _width(plain))]
        columns = find_columns(names, choices, third_is_weight=False)
    # Above integer labels, a marked row can only be a comment.
    integers = all(field.isdecimal() for row in plain for field in row.fields[:2])
    start = first if integers else rows[0]
    wordy = all(re.fullmatch(r"[^\W\d][\w .-]*", field) for field in start.fields[: start.filled])
    doubtful = header is None and choices.header is None and wordy
    return Layout(delimiter, start.line, names, columns, doubtful)


def _width(rows: list[Row]) -> int:
    """That of the first row, without empty columns at the end if only some rows have them."""
    alike = [row for row in rows if len(row.fields) == len(rows[0].fields)]
    return len(rows[0].fields) if len(alike) == len(rows) else max(row.filled for row in alike)


def _third_is_weight(rows: list[Row], choices: Choices) -> bool:
    """For a table with no header."""
    thirds = {row.fields[2] for row in rows if len(row.fields) > 2}
    line = rows[0].line.number
    if "{'weight':" in thirds and not choices.unweighted:
        raise ValueError(
            f"line {line}: the weights are in Python dictionaries; "
            "write the file with networkx.write_weighted_edgelist, or give --unweighted"
        )
    numeric = _width(rows) > 2 and any(map(is_number, thirds))
    triples = _width(rows) > 2 and any(row.fields[0] in thirds for row in rows if row.fields[0])
    if triples and not numeric and choices.target is None:
        raise ValueError(
            f"line {line}: the edges could end in column 2 or 3; give --target 2 or --target 3"
        )
    return numeric
