"""The general route for a text table: tidy its lines in bulk, then let Arrow parse them as text."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import LONGEST_LINE
from pr_adapters.files.table.cells import (
    Cells,
    Mask,
    as_mask,
    line_ends,
    lines_of,
    pa,
    parse_csv,
    pc,
    text,
)
from pr_adapters.files.text.blocks import OpenQuote
from pr_adapters.files.text.dialect import BLANKS, QUOTED, REMARK, ROW_COUNT, RULE, padding
from pr_adapters.files.text.layout import Layout

# The most columns that a pattern can count within the limits of the regex engine.
_WIDEST_PATTERN = 200


def read_columns(
    data: bytes, layout: Layout, choices: Choices, whole: Data, *, needed: int | None = None
) -> tuple[dict[int, Cells], int]:
    """Return a block's columns in use, by position, and how many broken rows ``lenient`` skipped.

    A row may stop after ``needed`` fields. By default, under a header, those are the ones in use.
    """
    rows, delimiter = lines_of(data), layout.delimiter
    quotes = choices.quotes and b'"' in data
    marked = choices.comments is not False and (b"#" in data or b"%" in data)
    if quotes:
        rows = _joined(data, rows, delimiter, marked)
    rows = rows.holding(pc.utf8_trim(rows.values, padding(delimiter)))
    rows = rows.where(~rows.matching(rf'^(?:[\s{_escaped(delimiter)}]|"")*$'))
    if layout.ruled:
        rows = rows.where(~rows.matching(f"{RULE}|{ROW_COUNT}"))
    if marked:
        rows = _without_comments(rows, layout, choices.comments, whole)
    if quotes:
        rows.refuse(
            ~rows.matching(rf"^(?:{_field(delimiter)}{_gap(delimiter)})*{_field(delimiter)}$"),
            "a quote is out of place in {}",
            "mend it, or read quotes as text with --no-quotes",
        )
    rows = _without_empty_columns(_without_padding(rows, delimiter, quotes), layout, quotes)
    cut = needed is None and data[-1:] not in b"\r\n"
    # Among blanks, the missing field could be any.
    if needed is None and layout.has_header and delimiter != BLANKS:
        needed = layout.columns.used()[-1] + 1
    fill = partial(_filled_out, layout=layout, quotes=quotes, needed=needed, cut=cut)
    table, kept = _parsed(rows, layout, quotes, choices.lenient, fill)
    columns = {
        int(name): Cells(
            column if quotes else pc.utf8_trim(column, padding(delimiter)), rows.places[kept]
        )
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return columns, int((~kept).sum())


def _escaped(delimiter: str) -> str:
    return r" \t" if delimiter == BLANKS else rf"\x{ord(delimiter):02x}"


def _gap(delimiter: str) -> str:
    return f"[{_escaped(delimiter)}]"


def _field(delimiter: str) -> str:
    """A quote is special only at the start of a field."""
    mark, pad = _escaped(delimiter), padding(delimiter)
    return rf'[{pad}]*(?:{QUOTED}[{pad}]*|[^"{pad}{mark}][^{mark}]*)?'


def _joined(data: bytes, lines: Cells, delimiter: str, comments: bool) -> Cells:
    """Join the lines of each row that has a line break inside quotes."""
    earlier = f"(?:{_field(delimiter)}{_gap(delimiter)})*"
    unclosed = rf'^{earlier}[{padding(delimiter)}]*"(?:[^"]|"")*$'
    opens = lines.matching(unclosed)
    if comments and opens.any():
        opens &= ~lines.matching(REMARK)
    if not opens.any():
        return lines
    continued = lines.holding(pc.binary_join_element_wise(text('"'), lines.values, text("")))
    inside = _ends_inside(opens, continued.matching(unclosed))
    starts = np.flatnonzero(np.concatenate([[True], ~inside[:-1]]))
    breaks = pc.if_else(inside, line_ends(data), text(""))
    pieces = pc.binary_join_element_wise(lines.values, breaks, text(""))
    groups = pa.LargeListArray.from_arrays(np.append(starts, len(inside)), pieces)
    rows = Cells(pc.binary_join(groups, text("")), lines.places[starts])
    problem = "a quote is never closed in {}", "the file is truncated, or else needs --no-quotes"
    rows.refuse(as_mask(pc.greater(pc.binary_length(rows.values), LONGEST_LINE)), *problem)
    rows.part(len(starts) - 1).refuse(inside[-1:], *problem, OpenQuote)
    return rows


def _ends_inside(if_outside: Mask, if_inside: Mask) -> Mask:
    """Whether each line ends inside quotes, given the answer for either way it may begin.

    A line either settles the state, flips it or keeps it. So the state is that of the last line
    to settle it, flipped once for each flip since.
    """
    settles = np.concatenate([[True], if_outside == if_inside])
    settled = np.concatenate([[False], if_outside])
    flipped = np.concatenate([[False], np.logical_xor.accumulate(if_outside & ~if_inside)])
    last = np.maximum.accumulate(np.where(settles, np.arange(len(settles)), 0))
    return np.asarray(settled[last] ^ flipped ^ flipped[last])[1:]


def _without_comments(rows: Cells, layout: Layout, comments: bool | None, whole: Data) -> Cells:
    """Drop comments. A line such as ``#a,b`` may be an edge, and is never dropped on a guess."""
    gap, field = _gap(layout.delimiter), f"[^{_escaped(layout.delimiter)}]"
    marked = rows.matching("^[#%]")
    if not comments and marked.any():
        gaps = min(len(layout.names) - 1, _WIDEST_PATTERN)
        doubtful = marked & ~rows.matching(REMARK) & rows.matching(f"^(?:{field}*{gap}){{{gaps}}}")
        if doubtful.any():
            marked &= ~_edges_among(doubtful, rows, marked, layout, whole)
    rows = rows.where(~marked)
    # A comment may follow an edge where it cannot be part of a label.
    edge = '[^"]*?' if layout.delimiter == BLANKS else r"-?\d[-+.,;\deE\s]*?\d"
    remark = rf"^({edge})[ \t]+#(?:[ \t].*)?$"
    return rows.replacing(remark, r"\1") if rows.matching(remark).any() else rows


def _edges_among(doubtful: Mask, rows: Cells, marked: Mask, layout: Layout, whole: Data) -> Mask:
    """Such rows are edges if other labels begin so too, or if the remarks have the other mark."""
    gap, marks = _gap(layout.delimiter), {line.text.lstrip()[0] for line in layout.remarks}
    if (rows.matching(rf'{gap} *"?[#%][\pL\d]') | rows.matching('^"#')).any():
        return doubtful
    if not marked.all() and (marked | rows.matching(rf"^\d+{gap}")).all():
        return np.zeros_like(doubtful)
    elsewhere = re.compile(rf'{gap} *"?[#%][A-Za-z0-9\xc3-\xf4]|[\r\n]"#'.encode())
    if elsewhere.search(whole, layout.start.offset):
        return doubtful
    edges = doubtful & rows.matching({"#": "^%", "%": "^#"}.get("".join(marks), "^%[C-F][0-9A-F]%"))
    # With --no-comments, the remarks would be rows too.
    last = layout.remarks[-1].number if layout.remarks else 0
    advice = f"give --comments or --no-comments{f' --skip-lines {last}' * bool(last)}"
    if last > layout.start.number - layout.has_header - 1 or rows.matching(REMARK).any():
        advice = "give --comments if it is a comment, and else put its first label in quotes"
    rows.refuse(doubtful & ~edges, "{} could be a comment or an edge", advice)
    return edges


def _without_padding(rows: Cells, delimiter: str, quotes: bool) -> Cells:
    """Arrow knows no runs of blanks, and sees a quote only straight after a delimiter."""
    mark, pad = _escaped(delimiter), f"[{padding(delimiter)}]"
    if delimiter == BLANKS:
        if not rows.matching(r"\t|  ").any():
            return rows
        if quotes:
            return rows.replacing(rf"({QUOTED}|[^ \t]+)(?:[ \t]+|$)", r"\1 ").replacing(" $", "")
        return rows.holding(pc.binary_join(pc.ascii_split_whitespace(rows.values), text(" ")))
    if quotes and rows.matching(f"{pad}{mark}|{mark}{pad}").any():
        return rows.replacing(rf"{pad}*({QUOTED}|[^{mark}]*?){pad}*({mark}|$)", r"\1\2")
    return rows


def _without_empty_columns(rows: Cells, layout: Layout, quotes: bool) -> Cells:
    """Spreadsheets pad rows with delimiters, beyond the last column of the table."""
    mark, width = _escaped(layout.delimiter), len(layout.names)
    if width > _WIDEST_PATTERN or not rows.matching(f"[{mark}]$").any():
        return rows
    field = _field(layout.delimiter) if quotes else f"[^{mark}]*"
    padded = rf"^((?:{field}{mark}){{{width - 1}}}{field})(?:{mark} *)+$"
    return rows.replacing(padded, r"\1") if rows.matching(padded).any() else rows


def _filled_out(rows: Cells, layout: Layout, quotes: bool, needed: int | None, cut: bool) -> Cells:
    """Give short rows their empty fields."""
    width = len(layout.names)
    if needed is None or needed == width:
        return rows
    bare = rows.replacing(QUOTED, "").values if quotes else rows.values
    fields = 1 + pc.count_substring(bare, layout.delimiter).to_numpy()
    missing = np.where(fields >= needed, np.maximum(width - fields, 0), 0)
    # A file that stops inside a field that is used may have been cut there.
    missing[-1] *= not cut or fields[-1] > needed
    tails = pc.binary_repeat(text(layout.delimiter), pa.array(missing))
    return rows.holding(pc.binary_join_element_wise(rows.values, tails, text("")))


def _parsed(
    rows: Cells, layout: Layout, quotes: bool, lenient: bool, fill: Callable[[Cells], Cells]
) -> tuple[Any, Mask]:
    """Return the table, and which of the rows are in it."""
    width, kept = len(layout.names), np.ones(len(rows.places), bool)
    types = dict.fromkeys(layout.columns.used(), pa.large_string())
    if not kept.size:
        return pa.table({str(at): pa.array([], kind) for at, kind in types.items()}), kept
    parse = partial(parse_csv, width=width, types=types, delimiter=layout.delimiter, quotes=quotes)
    with suppress(pa.ArrowInvalid):
        return parse(rows.as_file()), kept
    widths = []

    def note(row: Any) -> str:
        kept[row.number - 1] = False
        widths.append(row.actual_columns)
        return "skip" if lenient else "error"

    try:
        return parse(fill(rows).as_file(), on_broken_row=note), kept
    except pa.ArrowInvalid:
        for fields in widths[:1]:
            problem = f"{{}} has {counted(fields, 'field')}, but the table has {width}"
            rows.refuse(~kept, problem, layout.width_advice)
        raise
