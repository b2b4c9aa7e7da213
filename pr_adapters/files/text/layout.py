"""Find where the edges of a text table start, how wide it is, and which columns to read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pr_adapters.files.choices import Choices, NoEdges, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.table.columns import Columns, find_columns
from pr_adapters.files.table.weights import is_number
from pr_adapters.files.text.dialect import REMARK, Line, Row, Sample, plain_rows
from pr_adapters.files.text.ends import Ends, counts_rows, find_ends
from pr_adapters.files.text.header import header_and_rows, is_default
from pr_adapters.files.text.preamble import preamble_of, says_konect

SKIP_IT = "mend it, or skip such rows with --lenient"


class Layout(NamedTuple):
    """All that is needed to parse the rows, which begin at ``start``."""

    delimiter: str
    start: Line
    first_row: list[str]
    names: list[str]
    """One for each column. All are empty if there is no header, or it only numbers them."""
    has_header: bool
    columns: Columns
    ends: Ends
    """What the values said of the ends, where nothing else did."""
    ruled: bool
    width_advice: str
    """What to do about a row of another width."""
    remarks: Sequence[Line] = ()
    """The sample's lines that are surely comments."""
    rows: Sequence[Row] = ()
    """Its rows of edges."""


def find_layout(sample: Sample, choices: Choices) -> Layout:
    """Work out the layout from the sample."""
    if sample.ruled:
        choices = replace(choices, header=True)
    header, rows = header_and_rows(sample.lines, sample.delimiter, choices)
    if not rows:
        raise NoEdges
    plain = [row for row in rows if not row.marked] or rows
    first, top = plain[0], header or plain[0]
    if top.filled < 2:
        raise ReadingError(
            f"{excerpt(top.line.text)} has one field, but an edge has two ends",
            "mend it, give the --delimiter, or pass over a title with --skip-lines",
            top.line.number,
        )
    if header is None or (is_default(header) and not choices.names_an_end):
        names = [""] * _width(plain)
        indexed = header is not None and not header.fields[0]
        ends = Ends(1, 2) if indexed else _ends(sample, plain, choices)
        columns = _unnamed_columns(plain, ends, choices)
    else:
        names, ends = header.fields[: max(header.filled, _width(plain))], Ends()
        if _has_row_names(header, plain):
            names = ["", *names[: header.filled]]
        columns = find_columns(names, choices, third_is_weight=False)
    # Above integer labels, a marked row can only be a comment.
    integers = all(field.isdecimal() for row in plain for field in row.fields[:2])
    start = first if integers else rows[0]
    return Layout(
        sample.delimiter,
        start.line,
        start.fields[: start.filled],
        names,
        header is not None,
        columns,
        ends,
        sample.ruled,
        _width_advice(plain, len(names), header is not None),
        [line for line in sample.lines if re.match(REMARK, line.text)],
        plain,
    )


def _width(rows: list[Row]) -> int:
    """That of the first row, without empty columns at the end if only some rows have them."""
    alike = [row for row in rows if len(row.fields) == len(rows[0].fields)]
    return len(rows[0].fields) if len(alike) == len(rows) else max(row.filled for row in alike)


def _has_row_names(header: Row, rows: list[Row]) -> bool:
    """R writes no name above its row names, so its header is one field short."""
    firsts = [row.fields[0] for row in rows]
    if {len(row.fields) for row in rows} != {len(header.fields) + 1} or not any(
        row.fields[-1] for row in rows
    ):
        return False
    quoted = all(row.line.text.startswith('"') for row in rows) and all(map(str.isdecimal, firsts))
    worded = not any(is_number(row.fields[1]) for row in rows)
    return len(set(firsts)) == len(firsts) and (quoted or (worded and counts_rows(firsts)))


def _ends(sample: Sample, rows: list[Row], choices: Choices) -> Ends:
    vouched = choices.names_an_end or str(choices.weight) in ("1", "2", "3")
    width = _width(rows)
    if vouched or width < 3 or says_konect(preamble_of(sample.lines)):
        return Ends()
    top, further = (
        [row.fields[:width] for row in some if row.filled <= width <= len(row.fields)]
        for some in (rows, plain_rows(sample.further, sample.delimiter, choices.quotes))
    )
    return find_ends(top, further) if top else Ends()


def _unnamed_columns(rows: list[Row], ends: Ends, choices: Choices) -> Columns:
    """Numbers in the column after the ends are the weights."""
    width, after = _width(rows), ends.target + 1
    following = {row.fields[after] for row in rows if len(row.fields) > after < width}
    numeric = any(map(is_number, following))
    if ends.target > 1:
        weighted = numeric and choices.weight is None and not choices.unweighted
        weight = after + 1 if weighted else choices.weight
        choices = replace(choices, source=ends.source + 1, target=after, weight=weight)
        return find_columns([""] * width, choices, third_is_weight=False)
    if (
        not numeric
        and choices.target is None
        and following & {row.fields[0] for row in rows} - {""}
    ):
        advice = "give --target 2 or --target 3" + ", or --format adjlist for both" * _lists(rows)
        raise ReadingError("the edges could end in column 2 or 3", advice, rows[0].line.number)
    return find_columns([""] * width, choices, third_is_weight=numeric)


def _width_advice(rows: list[Row], width: int, has_header: bool) -> str:
    """Skipping rows is sound only where few are broken."""
    others = Counter(row.filled for row in rows if not row.filled <= width <= len(row.fields))
    broken = others.total()
    if broken < len(rows) and 10 * broken <= max(len(rows), 10):
        return f"check the --delimiter, {SKIP_IT}"
    if has_header:
        return "many rows do not fit the header, so check it and the --delimiter"
    if broken == len(rows) - 1 and len(others) == 1:
        return f"if the first row is no edge, give --skip-lines {rows[0].line.number}"
    advice = "many rows differ so: check the --delimiter"
    return advice + ", or give --format adjlist for lists of neighbours" * _lists(rows)


def _lists(rows: list[Row]) -> bool:
    """Whether each row could be a vertex with its neighbours, and with no weights or counts."""
    heads, others = (
        [row.fields[0] for row in rows],
        [x for row in rows for x in row.fields[1:] if x],
    )
    kinds = {(field.isdecimal(), is_number(field)) for field in heads}
    alike = all((field.isdecimal(), is_number(field)) in kinds for field in others)
    counted = all(row.fields[1:2] == [str(row.filled - 2)] for row in rows)
    return len(set(heads)) == len(heads) and alike and not counted
