"""Find where a text table starts, whether it has a header, and which columns to read."""

import re
from typing import NamedTuple

from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.columns import Columns, find_columns, is_usual_name, names_the_ends
from pr_adapters.files.dialect import REMARK, Line, Row, find_delimiter, split_rows
from pr_adapters.files.numbers import NUMBER


class Layout(NamedTuple):
    """All that is needed to parse the rows, which begin at ``start``."""

    delimiter: str
    start: Line
    names: list[str]
    """One for each column. All are empty if there is no header."""
    columns: Columns
    maybe_header: Row | None
    """The first row, if it was taken for an edge only for want of evidence."""


def find_layout(lines: list[Line], choices: Choices) -> Layout:
    """Work out the layout from the lines at the top."""
    delimiter = find_delimiter(lines, choices)
    lines = [line for line in lines if not re.fullmatch(r'(?i)"?sep=."?', line.text)]
    header, rows = _header_and_rows(lines, delimiter, choices)
    if not rows:
        raise ValueError("there are no edges in it")
    first = next((row for row in rows if not row.marked), rows[0])
    if header is None:
        names = [""] * max(first.filled, min(len(first.fields), 3))
    else:
        names = header.fields[: max(header.filled, first.filled)]
    if len(names) < 2:
        line = (header or first).line
        raise ValueError(
            f"line {line.number}: {excerpt(line.text)} has one field, but an edge has two ends; "
            "give the --delimiter, or pass over a title with --skip-lines"
        )
    thirds = [row.fields[2] for row in rows if row.fields[2:] and not row.marked]
    thirds = thirds or [row.fields[2] for row in rows if row.fields[2:]]
    if header is None and not choices.unweighted and "{'weight':" in thirds:
        raise ValueError(
            f"line {first.line.number}: the weights are in Python dictionaries; "
            "write the file with networkx.write_weighted_edgelist, or give --unweighted"
        )
    weighted = header is None and len(names) > 2 and any(map(_is_number, thirds))
    columns = find_columns(names, choices, third_is_weight=weighted)
    wordy = all(re.fullmatch(r"[^\W\d][\w .-]*", field) for field in first.fields[: first.filled])
    doubtful = header is None and choices.header is None and wordy
    return Layout(delimiter, rows[0].line, names, columns, first if doubtful else None)


def _header_and_rows(
    lines: list[Line], delimiter: str, choices: Choices
) -> tuple[Row | None, list[Row]]:
    def split(some: list[Line]) -> list[Row]:
        return list(split_rows(some, delimiter, choices.quotes))

    if choices.comments is False:
        rows = [row._replace(marked=False) for row in split(lines)]
    else:
        rows = split([line for line in lines if not re.match(REMARK, line.text)])
    plain = [row for row in rows if not row.marked] or rows
    if choices.header is False or not rows:
        return None, rows

    header = _named_header(plain, choices)
    if header is None:
        # SNAP, NumPy and others put the header in the last comment.
        above = [line for line in lines if line.number < plain[0].line.number][-1:]
        bare = [line._replace(text=re.sub(r"^\s*[#%]+\s*", "", line.text)) for line in above]
        for row in split(bare):
            if row.filled == plain[0].filled and names_the_ends(row.fields, choices):
                return row, [other for other in rows if other.line.number > row.line.number]
        header = plain[0] if choices.header else _unnamed_header(plain)
    if header is None:
        return None, rows
    if not _only_titles_above(header, plain):
        raise ValueError(
            f"line {header.line.number} looks like a header, but the lines above it look like "
            f"edges; give --skip-lines {header.line.number - 1} or --no-header"
        )
    return header, [row for row in rows if row.line.number > header.line.number]


def _named_header(rows: list[Row], choices: Choices) -> Row | None:
    """The first row with the usual names, other than a title such as "Links from A to B"."""
    for row, below in zip(rows, [*rows[1:], None], strict=True):
        if names_the_ends(row.fields, choices) and (
            below is None
            or row.filled <= len(below.fields)
            or any(map(is_usual_name, row.fields[:1]))
        ):
            return row
    return None


def _unnamed_header(rows: list[Row]) -> Row | None:
    """A row of words that are not labels, over a column of numbers or with a usual name."""
    for at, row in enumerate(rows[:10]):
        if any(map(_is_number, row.fields)):
            if row.filled == rows[-1].filled:
                return None
            continue
        below = rows[at + 1 :]
        labels = {field for other in below for field in other.fields if field}
        if row.filled < 2 or not labels.isdisjoint(row.fields) or not _only_titles_above(row, rows):
            continue
        if below and len(below[0].fields) < row.filled:
            continue
        # Most, so that one broken row is reported as such.
        numeric = any(
            all(map(_is_number, below[0].fields[column : column + 1] or [""]))
            and 2 * sum(any(map(_is_number, other.fields[column : column + 1])) for other in below)
            > len(below)
            for column in range(row.filled if below else 0)
        )
        if numeric or (at == 0 and any(map(is_usual_name, row.fields))):
            return row
    return None


def _only_titles_above(header: Row, rows: list[Row]) -> bool:
    """Whether no row above the header could be an edge of the same table."""
    above = [row for row in rows if row.line.number < header.line.number]
    full = [row for row in above if sum(map(bool, row.fields)) == sum(map(bool, header.fields))]
    if not full:
        return True
    below = rows[len(above) + 1 :]
    labels = {field for row in below for field in row.fields}
    set_apart = above[-1].line.number + 1 < header.line.number
    numbers_below = bool(below) and all(map(_is_number, below[0].fields[:2]))
    return all(
        labels.isdisjoint(row.fields) and not _is_number(row.fields[0]) for row in full
    ) and (set_apart or numbers_below)


def _is_number(field: str) -> bool:
    return bool(re.fullmatch(NUMBER, field))
