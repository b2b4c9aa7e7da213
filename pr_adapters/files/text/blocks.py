"""Cut a long text into runs of whole lines, so that only one need be in memory at a time."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import line_at

Parsed = TypeVar("Parsed")

BLOCK_BYTES = 1 << 24
_LINE_END = re.compile(rb"\r\n?|\n|\Z")


class OpenQuote(ReadingError):
    """A block ends inside the quotes of the row that begins on ``line``."""


def next_line(data: Data, offset: int) -> int:
    """Where the first line that begins at or after ``offset`` does."""
    return next(_LINE_END.finditer(data, min(offset - 1, len(data)))).end() if offset else 0


def parse_blocks(
    data: Data, span: range, parse: Callable[[bytes], Parsed]
) -> Iterator[tuple[Parsed, range]]:
    """Parse the lines that begin within ``span``. To ``parse``, each block begins at line 1."""
    start, stop = next_line(data, span.start), next_line(data, span.stop)
    while start < stop:
        text = bytes(data[start : min(next_line(data, start + BLOCK_BYTES), stop)])
        with lines_counted_from(data, start):
            try:
                parsed = parse(text)
            except OpenQuote as error:
                if start + len(text) == stop or not (whole_lines := (error.line or 1) - 1):
                    raise
                parsed = parse(text := b"".join(text.splitlines(True)[:whole_lines]))
        yield parsed, range(start, start := start + len(text))


@contextmanager
def lines_counted_from(data: Data, offset: int) -> Iterator[None]:
    """Counting takes a pass over all that came before, so it waits for an error."""
    try:
        yield
    except ReadingError as error:
        if error.line is not None:
            error.line += line_at(data, offset) - 1
        raise
