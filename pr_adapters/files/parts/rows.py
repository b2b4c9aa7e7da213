"""Join parts that hold rows of text, and then read them as one table.

So a small part cannot be understood in another way than the rest.
"""

import re
from dataclasses import replace

from pr_adapters.files.choices import Choices, NamedError, counted, excerpt, naming
from pr_adapters.files.formats import Content, read_content
from pr_adapters.files.source.unpacking import Data, line_at
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.dialect import Row, plain_rows, take_sample, top_lines
from pr_adapters.files.text.header import header_and_rows, is_default
from pr_adapters.files.text.preamble import preamble_of, says_undirected


def read_joined(parts: dict[str, Content], choices: Choices) -> Reading:
    """The header may be in every part, or only in the first."""
    (first, content), *others = parts.items()
    splitting = choices if content.sheet is None else replace(choices, delimiter=",")
    with naming(first):
        sample = take_sample(content.data, splitting)
        splitting = replace(splitting, delimiter=sample.delimiter)
        if choices.header is None and (sample.ruled or _begin_alike(parts, splitting)):
            choices, splitting = (replace(given, header=True) for given in (choices, splitting))
        header, _ = header_and_rows(sample.lines, sample.delimiter, splitting)
    starts = [0]
    for path, other in others:
        with naming(path):
            starts.append(_first_edge(other.data, header, splitting))
    _check_alike(parts, splitting)

    pieces: list[bytes | memoryview] = []
    for part, start in zip(parts.values(), starts, strict=True):
        ending = b"" if part.data[-1:] == b"\n" else b"\n"
        pieces += [memoryview(part.data)[start:], ending]
    try:
        return read_content(content._replace(data=b"".join(pieces)), choices)
    except ValueError as error:
        if not (place := re.match(r"line (\d+)", str(error))):
            raise
        path, line = _locate(int(place[1]), parts, starts)
        raise NamedError(f"{path}: line {line}{str(error)[place.end() :]}") from error


def _rows(data: Data, choices: Choices) -> list[Row]:
    return plain_rows(top_lines(data, choices.skip_lines), choices.delimiter or "", choices.quotes)


def _begin_alike(parts: dict[str, Content], choices: Choices) -> bool:
    """A row that opens every part, and whose words occur nowhere else, is the header."""
    samples = [rows for part in parts.values() if (rows := _rows(part.data, choices))]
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
        raise ValueError(
            f"its header is {excerpt(own.line.text)}, but the first part's is {theirs}"
        )
    # A marked line that could be an edge stays, for the reader to judge.
    remarks = {
        line.number for line in preamble_of(lines) if re.match(r"\s*[#%]+(?:\s|$)", line.text)
    }
    below = [line for line in lines if line.number > (own.line.number if own else 0)]
    return next((line.offset for line in below if line.number not in remarks), len(data))


def _check_alike(parts: dict[str, Content], choices: Choices) -> None:
    widths: dict[str, set[int]] = {}
    for path, part in parts.items():
        if rows := _rows(part.data, choices):
            widths[path] = {len(row.fields) for row in rows}
    first, *others = widths or [""]
    for path in others:
        if len(widths[first]) == len(widths[path]) == 1 and widths[first] != widths[path]:
            raise NamedError(
                f"{first} has {counted(min(widths[first]), 'column')} "
                f"but {path} has {min(widths[path])}, or another delimiter"
            )
    first, *_ = parts
    comments = {path: preamble_of(top_lines(part.data, 0)) for path, part in parts.items()}
    for path, lines in comments.items():
        differs = lines and says_undirected(lines) != says_undirected(comments[first])
        if differs and choices.directed is None:
            raise NamedError(
                f"{first} and {path} differ in direction; give --directed or --undirected"
            )


def _locate(line: int, parts: dict[str, Content], starts: list[int]) -> tuple[str, int]:
    """From a line of the joined text to a part, and a line in it."""
    for (path, part), start in zip(parts.items(), starts, strict=True):
        skipped = line_at(part.data, start) - 1
        total = line_at(part.data, len(part.data)) - (part.data[-1:] in b"\r\n")
        if line <= total - skipped:
            return path, line + skipped
        line -= max(total - skipped, 0)
    return path, total
