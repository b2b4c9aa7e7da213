"""Join parts that hold rows of text, and then read them as one table.

So a small part cannot be understood in another way than the rest.
"""

import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from pr_adapters.files.choices import Choices, counted, excerpt
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.formats import Content, read_content
from pr_adapters.files.source.paths import Part
from pr_adapters.files.source.spool import Data, Spool
from pr_adapters.files.source.unpacking import line_at
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.table.partitions import columns_with_keys
from pr_adapters.files.text.dialect import Row, plain_rows, take_sample, top_lines
from pr_adapters.files.text.header import header_and_rows, is_default
from pr_adapters.files.text.preamble import preamble_of, says_undirected

# So many parts say whether their first row is a header.
_PARTS_COMPARED = 8


class _Joined(NamedTuple):
    path: str
    offset: int
    """Where its rows begin in the joined text."""
    line: int
    """And in the part."""
    widths: set[int]
    undirected: bool | None
    """What its comments say, if it has any."""


def read_joined(parts: Iterator[tuple[Part, Content]], choices: Choices) -> Reading:
    """The header may be in every part, or only in the first."""
    opening = [*islice(parts, _PARTS_COMPARED)]
    (first, content), spool, joined = opening[0], Spool(), list[_Joined]()
    splitting = choices if content.sheet is None else replace(choices, delimiter=",")
    with naming(first.path):
        sample = take_sample(content.data, splitting)
        splitting = replace(splitting, delimiter=sample.delimiter)
        texts = (each.data for _, each in opening)
        if choices.header is None and (sample.ruled or _begin_alike(texts, splitting)):
            choices, splitting = (replace(given, header=True) for given in (choices, splitting))
        header, _ = header_and_rows(sample.lines, sample.delimiter, splitting)
        choices, adds_keys, doubts = _with_keys(first, header, choices)
    content = content._replace(data=b"")
    for part, (data, *_) in chain((opening.pop(0) for _ in range(len(opening))), parts):
        with naming(part.path):
            start = _first_edge(data, header, splitting) if joined else 0
            rows, comments = _rows(data, splitting), preamble_of(top_lines(data, 0))
            if adds_keys and header:
                text = _keyed(data, start, None if joined else header, part, sample.delimiter)
        facts = {len(row.fields) for row in rows}, says_undirected(comments) if comments else None
        joined.append(_Joined(part.path, len(spool), line_at(data, start), *facts))
        _check_alike(joined[0], joined[-1], choices)
        spool.write(text if adds_keys else memoryview(data)[start:])
        spool.write(b"" if data[-1:] == b"\n" else b"\n")
    content = content._replace(data=spool.content())
    try:
        reading = read_content(content, choices)
    except ReadingError as error:
        raise _located(error, content.data, joined) from None
    return reading._replace(doubts=[*doubts, *reading.doubts])


def _with_keys(part: Part, header: Row | None, choices: Choices) -> tuple[Choices, bool, list[str]]:
    """Name the ends if a key bears on them. Say if a key is to be read, and what was guessed."""
    if header is None or not part.keys:
        part.refuse_meaningful_keys()
        return choices, False, []
    keys = [key for key in part.keys if key not in header.fields]
    columns, doubts = columns_with_keys(header.fields, keys, choices)
    if columns.used()[-1] < len(header.fields):
        return choices, False, doubts
    names = [*header.fields, *keys]
    return (
        replace(choices, source=names[columns.source], target=names[columns.target]),
        True,
        doubts,
    )


def _keyed(data: Data, start: int, header: Row | None, part: Part, delimiter: str) -> bytes:
    """Add the keys to each row, and their names to the header."""

    def fields(values: Iterable[object]) -> bytes:
        texts = ("" if value is None else str(value).replace('"', '""') for value in values)
        return "".join(f'{delimiter}"{text}"' for text in texts).encode()

    lines, keys = bytes(data[start:]).splitlines(), fields(part.keys.values())
    if any(line.count(b'"') % 2 for line in lines):
        problem = "a row has an odd quote, so its folder's keys cannot be added"
        raise ReadingError(problem, "export the table unpartitioned, or as Parquet")
    top = header.line.number if header else 0
    above = [*lines[: max(top - 1, 0)], *(line + fields(part.keys) for line in lines[:top][-1:])]
    below = (line + keys if line.strip() else line for line in lines[top:])
    return b"\n".join([*above, *below]) + b"\n" * (data[-1:] == b"\n")


def _rows(data: Data, choices: Choices) -> list[Row]:
    return plain_rows(top_lines(data, choices.skip_lines), choices.delimiter or "", choices.quotes)


def _begin_alike(texts: Iterable[Data], choices: Choices) -> bool:
    """A row that opens every part, and whose words occur nowhere else, is the header."""
    samples = [rows for text in texts if (rows := _rows(text, choices))]
    if len(samples) < 2 or any(rows[0].fields != samples[0][0].fields for rows in samples):
        return False
    below = {field for rows in samples for row in rows[1:] for field in row.fields}
    first = samples[0][0]
    if is_default(first):
        return len(samples) > 2 or below.isdisjoint(first.fields[:2])
    numbers = any(re.fullmatch(r"[-+.\d]+", field) for field in first.fields)
    return bool(below) and not numbers and below.isdisjoint(first.fields)


def _first_edge(data: Data, header: Row | None, choices: Choices) -> int:
    """The offset in a later part below its comments and any repeat of the header."""
    lines, rows = top_lines(data, choices.skip_lines), _rows(data, choices)
    if header is not None and rows and rows[0].fields == header.fields:
        own: Row | None = rows[0]
    else:
        unforced = replace(choices, header=choices.header and None)
        own, _ = header_and_rows(lines, choices.delimiter or "", unforced)
    if own is not None and (header is None or own.fields != header.fields):
        theirs = "none" if header is None else excerpt(header.line.text)
        raise ReadingError(
            f"its header is {excerpt(own.line.text)}, but the first part's is {theirs}"
        )
    # A marked line that could be an edge stays, for the reader to judge.
    remarks = {
        line.number for line in preamble_of(lines) if re.match(r"\s*[#%]+(?:\s|$)", line.text)
    }
    below = [line for line in lines if line.number > (own.line.number if own else 0)]
    return next((line.offset for line in below if line.number not in remarks), len(data))


def _check_alike(first: _Joined, part: _Joined, choices: Choices) -> None:
    if len(first.widths) == len(part.widths) == 1 and first.widths != part.widths:
        raise ReadingError(
            f"{first.path} has {counted(min(first.widths), 'column')} "
            f"but {part.path} has {min(part.widths)}, or another delimiter"
        )
    if part.undirected not in (None, bool(first.undirected)) and choices.directed is None:
        problem = f"{first.path} and {part.path} differ in direction"
        raise ReadingError(problem, "give --directed or --undirected")


def _located(error: ReadingError, text: Data, parts: list[_Joined]) -> ReadingError:
    """From a line of the joined text to a part, and a line in it."""
    if error.line is not None:
        at = bisect(parts, error.line, key=lambda part: line_at(text, part.offset)) - 1
        error.path = parts[at].path
        error.line += parts[at].line - line_at(text, parts[at].offset)
    return error
