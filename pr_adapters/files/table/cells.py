"""Columns of text that remember the line of each entry, so that an error can name it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Ints
from nbpr.base.extras import require
from pr_adapters.files.choices import excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import LONGEST_LINE

pa = require("pyarrow", "files")
pc = require("pyarrow.compute", "files")
_csv = require("pyarrow.csv", "files")

Mask = NDArray[np.bool_]


class Cells(NamedTuple):
    """An Arrow array, and the number of the line or row that each entry came from."""

    values: Any
    places: Ints
    unit: str = "line"

    def where(self, mask: Mask) -> "Cells":
        """Keep the entries that the mask selects."""
        if mask.all():
            return self
        return Cells(self.values.filter(pa.array(mask)), self.places[mask], self.unit)

    def holding(self, values: Any) -> "Cells":
        """Other values from the same places."""
        return self._replace(values=values)

    def part(self, first: int, end: int | None = None) -> "Cells":
        """A run of the entries."""
        return Cells(self.values[first:end], self.places[first:end], self.unit)

    def whole_numbers(self) -> Ints:
        """The entries, which must be digits."""
        short = pc.less(pc.binary_length(self.values), 19)
        fits = as_mask(pc.and_(pc.ascii_is_decimal(self.values), short))
        self.refuse(~fits, "{} is not a whole number of up to 18 digits")
        return np.asarray(self.values.cast(pa.int64()).to_numpy())

    def vertex_numbers(self, n: int, first: int = 1) -> Ints:
        """The entries, which count ``n`` vertices from ``first``, as positions from 0."""
        positions = self.whole_numbers() - first
        problem = f"{{}} is not among the vertices, {first} to {first + n - 1:,}"
        self.refuse((positions < 0) | (positions >= n), problem)
        return positions

    def replacing(self, pattern: str, replacement: str) -> "Cells":
        """Rewrite each match of a regular expression."""
        return self.holding(pc.replace_substring_regex(self.values, pattern, replacement))

    def matching(self, pattern: str) -> Mask:
        """Which entries hold a match of a regular expression."""
        return as_mask(pc.match_substring_regex(self.values, pattern))

    def refuse(
        self,
        faulty: Mask,
        problem: str,
        advice: str | None = None,
        kind: type[ReadingError] = ReadingError,
    ) -> None:
        """Raise for the first faulty entry, if any. ``{}`` in ``problem`` stands for its value."""
        if faulty.any():
            first = int(faulty.argmax())
            problem = problem.replace("{}", excerpt(self.values[first].as_py()))
            raise kind(problem, advice, self.places[first], self.unit)

    def as_file(self) -> Any:
        """The entries, one to a line, in an Arrow buffer."""
        ended = pc.binary_join_element_wise(self.values, text(""), text("\n"))
        size = pc.sum(pc.binary_length(ended), min_count=0).as_py()
        return ended.buffers()[2][:size]


def lines_of(data: Data) -> Cells:
    """Split UTF-8 text at line ends of any kind."""
    if data.find(b"\r", 0) >= 0:
        data = bytes(data).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    ends = pa.py_buffer(np.array([0, len(data)], np.int64))
    whole = pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(data)])
    lines = pc.split_pattern(whole, "\n").flatten()
    return Cells(lines, np.arange(1, len(lines) + 1))


def line_ends(data: Data) -> Any:
    """What follows each of :func:`lines_of`, as it was written."""
    codes = np.append(np.frombuffer(data, np.uint8), np.zeros(2, np.uint8))
    ends = np.flatnonzero((codes == 10) | (codes == 13))
    ends = ends[(codes[ends] == 13) | (codes[ends - 1] != 13)]
    kinds = (codes[ends] == 13) * (1 + (codes[ends + 1] == 10))
    return pa.array(["\n", "\r", "\r\n"], pa.large_string()).take(np.append(kinds, 0))


def parse_csv(
    body: Any,
    width: int,
    types: dict[int, Any],
    delimiter: str,
    *,
    quotes: bool = False,
    on_broken_row: Callable[[Any], str] | None = None,
) -> Any:
    """Parse the columns at the positions in ``types``. No value is taken for a null."""
    named = {str(position): kind for position, kind in types.items()}
    return _csv.read_csv(
        pa.BufferReader(body),
        _csv.ReadOptions(
            column_names=list(map(str, range(width))),
            block_size=2 * LONGEST_LINE,
            # Arrow numbers the rows only when it works on one thread.
            use_threads=on_broken_row is None,
        ),
        _csv.ParseOptions(
            delimiter=delimiter,
            quote_char='"' if quotes else False,
            newlines_in_values=quotes,
            invalid_row_handler=on_broken_row,
        ),
        _csv.ConvertOptions(column_types=named, include_columns=list(named), null_values=[]),
    )


def as_mask(flags: Any) -> Mask:
    """An Arrow array of booleans, in NumPy."""
    return np.asarray(flags.to_numpy(zero_copy_only=False), bool)


def text(value: str) -> Any:
    """A scalar of the type of :func:`lines_of`, since Arrow does not mix string types."""
    return pa.scalar(value, pa.large_string())
