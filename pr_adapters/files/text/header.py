"""Find the header of a text table, if it has one, beneath any titles and comments."""

import re
from itertools import pairwise, starmap

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.table.columns import is_usual_name, names_the_ends, shared_stem
from pr_adapters.files.table.weights import is_number
from pr_adapters.files.text.dialect import BLANKS, REMARK, Line, Row, is_marked, split_rows

_MOST_TITLES = 10


def header_and_rows(
    lines: list[Line], delimiter: str, choices: Choices
) -> tuple[Row | None, list[Row]]:
    """Return the header or None, and the sample's rows from where the edges begin."""
    if choices.comments is False:
        rows = [row._replace(marked=False) for row in split_rows(lines, delimiter, choices.quotes)]
    else:
        unremarked = [line for line in lines if not re.match(REMARK, line.text)]
        rows = list(split_rows(unremarked, delimiter, choices.quotes))
    rows = _below_titles(rows)
    plain = [row for row in rows if not row.marked] or rows
    if choices.header is False or not rows:
        return None, rows

    header = _named_header(plain, choices) or _commented_header(lines, plain, delimiter, choices)
    header = header or _numbered_header(plain)
    header = header or (plain[0] if choices.header else _unusual_header(plain))
    if header is None:
        return None, rows
    if not _only_titles_above(header, plain):
        raise ReadingError(
            "the line looks like a header, but the lines above it look like edges",
            f"give --skip-lines {header.line.number - 1} or --no-header",
            header.line.number,
        )
    return header, [row for row in rows if row.line.number > header.line.number]


def _below_titles(rows: list[Row]) -> list[Row]:
    """Pass over rows of one piece of text, if an empty line or a comment sets them apart."""
    for at, (row, below) in enumerate(pairwise(rows[:_MOST_TITLES])):
        if row.filled > 1 or is_number(row.fields[0]):
            break
        if below.filled > 1 and below.line.number > row.line.number + 1:
            return rows[at + 1 :]
    return rows


def _named_header(rows: list[Row], choices: Choices) -> Row | None:
    """The first row with the usual names, other than a title such as "Links from A to B"."""
    for row, below in zip(rows, [*rows[1:], rows[-1]], strict=True):
        fits = row.filled <= len(below.fields) or is_usual_name(row.fields[0])
        if fits and names_the_ends(row.fields, choices):
            return row
    return None


def _commented_header(
    lines: list[Line], rows: list[Row], delimiter: str, choices: Choices
) -> Row | None:
    """SNAP, NumPy and others put the header in a comment."""
    first = rows[0]
    above = [line for line in lines if line.number < first.line.number and is_marked(line.text)]
    for line in reversed(above):
        bare = line._replace(text=re.sub(r"^\s*[#%]+\s*", "", line.text))
        for row in split_rows([bare], delimiter, choices.quotes):
            prose = delimiter == BLANKS and not any(map(is_usual_name, row.fields[:2]))
            fits = first.filled <= row.filled <= len(first.fields)
            if fits and names_the_ends(row.fields, choices) and (choices.source or not prose):
                return row
            nearest = fits and row.filled > 1 and line is above[-1]
            paired = delimiter != BLANKS and any(starmap(shared_stem, pairwise(row.fields[1:])))
            if nearest and paired and not any(map(is_number, row.fields)):
                return row
            if nearest and (
                _are_twins(row, rows) or (choices.header and _is_edge(first, rows[1:]))
            ):
                return row
    return None


def is_default(header: Row) -> bool:
    """Whether the names are those that pandas makes up: 0, 1 and so on, after any index."""
    names = header.fields[not header.fields[0] :]
    return len(names) > 1 and names == [*map(str, range(len(names)))]


def _numbered_header(rows: list[Row]) -> Row | None:
    """Names that only tell the columns apart."""
    first, below = rows[0], rows[1:]
    if not below or len(first.fields) != len(below[0].fields):
        return None
    if is_default(first):
        worded = any(
            not any(is_number(field) for row in below for field in row.fields[at : at + 1])
            for at in (0, 1)
        )
        return first if not first.fields[0] or worded else None
    # Above the names there may be a row that only heads groups of columns.
    if not any(first.fields[:2]) and below[1:] and _are_twins(below[0], below[1:]):
        return below[0]
    return first if _are_twins(first, below) else None


def _are_twins(header: Row, below: list[Row]) -> bool:
    """Whether it begins with names such as node1 and node2, above labels of another kind."""
    names = [name for name in header.fields if name]
    stem = len(names) > 1 and not any(map(is_number, names)) and shared_stem(*names[:2])
    if not stem:
        return False
    numbered = [row for row in below if row.filled > 1 and shared_stem(*row.fields[:2])]
    alike = any(field.startswith(stem) for row in below for field in row.fields)
    # Beside labels such as b7 or TP53, a short name could be a label too.
    coded = len(stem) < 4 and any(re.search(r"[^\W\d_]\d", row.fields[0]) for row in below)
    return not (numbered or alike or coded)


def _is_edge(row: Row, below: list[Row]) -> bool:
    labels = {field for other in below for field in other.fields[:2]}
    return any(map(is_number, row.fields)) or not labels.isdisjoint(row.fields[:2])


def _unusual_header(rows: list[Row]) -> Row | None:
    """A row of words that are not labels, over a column of numbers or with one usual name."""
    for at, row in enumerate(rows[:_MOST_TITLES]):
        below = rows[at + 1 :]
        labels = {field for other in below for field in other.fields if field}
        if row.filled < 2 or any(map(is_number, row.fields)) or labels.intersection(row.fields):
            continue
        if (below and len(below[0].fields) < row.filled) or not _only_titles_above(row, rows):
            continue
        numeric = any(_holds_numbers(below, column) for column in range(row.filled))
        if numeric or (at == 0 and any(map(is_usual_name, row.fields))):
            return row
    return None


def _holds_numbers(rows: list[Row], column: int) -> bool:
    """Most will do, so that a broken row is reported as one."""
    numbers = [any(map(is_number, row.fields[column : column + 1])) for row in rows]
    return 2 * sum(numbers) > len(numbers) and numbers[0]


def _only_titles_above(header: Row, rows: list[Row]) -> bool:
    """Whether no row above the header could be an edge of the same table."""
    above = [row for row in rows if row.line.number < header.line.number]
    below = rows[len(above) + 1 :]
    labels = {field for row in below for field in row.fields if field}
    if any(row.fields[0] in labels for row in above if row.filled == header.filled):
        return False
    full = [row for row in above if sum(map(bool, row.fields)) == sum(map(bool, header.fields))]
    if not full:
        return True
    set_apart = above[-1].line.number + 1 < header.line.number
    numbers_below = bool(below) and all(map(is_number, below[0].fields[:2]))
    return (set_apart or numbers_below) and not any(is_number(row.fields[0]) for row in full)
