"""Read one of several equal shares of an edge list, or of a folder of parts, with integer ids.

The files are laid end to end and cut by bytes. A line belongs to the share that holds its first
byte, and so does a whole file that cannot be cut: one that is compressed, or Parquet.
"""

import mmap
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.base.extras import require
from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.formats import is_plain_table
from pr_adapters.files.source.decoding import as_utf8
from pr_adapters.files.source.paths import list_parts
from pr_adapters.files.source.unpacking import (
    LONGEST_LINE,
    PARQUET,
    Data,
    refuse_long_lines,
    unpacked,
)
from pr_adapters.files.table.cells import Cells, as_mask, pa, pc
from pr_adapters.files.table.columns import Columns, find_columns, id_spaces
from pr_adapters.files.table.weights import checked_weights, parsed_weights
from pr_adapters.files.text.dialect import Line, take_sample
from pr_adapters.files.text.doubts import time_doubts
from pr_adapters.files.text.integers import read_integers
from pr_adapters.files.text.layout import SKIP_IT, Layout, find_layout
from pr_adapters.files.text.preamble import preamble_of, says_dynamic
from pr_adapters.files.text.records import read_columns

# Text is parsed this much at a time.
BLOCK_BYTES = 1 << 24

_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
_LINE_END = re.compile(rb"\r\n?|\n|\Z")
_NOT_AN_ID = "the id {} is not a plain 64-bit integer, which --mpi needs"


class Block(NamedTuple):
    sources: Ints
    targets: Ints
    weights: Floats | None


class Part(NamedTuple):
    """How one file was understood."""

    name: str
    columns: Columns
    names: list[str]
    preamble: list[Line]
    doubts: list[str]


def sized_parts(names: list[str]) -> list[tuple[Path, int]]:
    """The files that hold something, with their sizes."""
    if "-" in names:
        raise ValueError("--mpi cannot read standard input; give a file that every rank can open")
    paths = [*map(Path, list_parts(names))]
    sizes = [part.stat().st_size for part in paths]
    for part in paths:
        if not part.is_file():
            raise ValueError(f"{part}: --mpi reads only regular files")
    return [(part, size) for part, size in zip(paths, sizes, strict=True) if size]


def read_share(
    files: list[tuple[Path, int]], share: int, shares: int, choices: Choices
) -> tuple[list[Part], list[Block]]:
    """Return the files that this share reads from, and its edges."""
    total, parts, blocks = sum(size for _, size in files), [], []
    first, end = total * share // shares, total * (share + 1) // shares
    for path, size in files:
        if max(first, 0) < min(end, size):
            try:
                reading = _read_file(path, size, range(max(first, 0), min(end, size)), choices)
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from error
            if reading is not None:
                parts.append(reading[0])
                blocks += reading[1]
        first, end = first - size, end - size
    return parts, blocks


def _read_file(
    path: Path, size: int, span: range, choices: Choices
) -> tuple[Part, list[Block]] | None:
    with path.open("rb") as file:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with data:
        if len(data) != size:
            raise ValueError("it is changing, or is not the same file on every rank")
        is_parquet = data[: len(PARQUET)] == PARQUET
        if not is_parquet and path.suffix.lower() not in _COMPRESSED:
            return _read_text(str(path), data, span, choices)
    if span.start:
        return None
    if is_parquet:
        return _read_parquet(path, choices)
    text, _ = unpacked(str(path))
    return _read_text(str(path), text, range(len(text)), choices)


def _read_text(
    name: str, data: Data, span: range, choices: Choices
) -> tuple[Part, list[Block]] | None:
    top = data[: _next_line(data, LONGEST_LINE)]
    refuse_long_lines(top)
    text = None if b"\0" in top else as_utf8(top, None)[0]
    if text is None or not is_plain_table(text, choices):
        raise ValueError("--mpi reads only edge lists, as Parquet or as text in ASCII or UTF-8")
    sample = take_sample(text, choices)
    try:
        layout, preamble = find_layout(sample, choices), preamble_of(sample.lines)
    except NoEdges:
        if len(top) == len(data):
            return None
        raise
    if says_dynamic(preamble) or id_spaces(layout.names, layout.columns):
        raise ValueError("--mpi cannot read KONECT's dynamic lists, or Neo4j's id spaces")
    above = list(islice(_LINE_END.finditer(top), layout.start.number - 1))
    first = max(span.start, above[-1].end() if above else 0)
    marks = [*range(first, span.stop, BLOCK_BYTES), span.stop]
    starts = [_next_line(data, mark) for mark in marks]
    blocks = [
        block
        for start, end in pairwise(starts)
        for block in _rows(data, start, end, layout, choices)
    ]
    doubts = [*filter(None, [layout.ends.doubt])]
    if blocks and blocks[0].weights is not None:
        doubts += time_doubts(layout, pa.array(blocks[0].weights), choices)
    return Part(name, layout.columns, layout.names, preamble, doubts), blocks


def _next_line(data: Data, offset: int) -> int:
    """Where the first line that begins at or after ``offset`` does."""
    return next(_LINE_END.finditer(data, min(offset - 1, len(data)))).end() if offset else 0


def _rows(data: Data, start: int, end: int, layout: Layout, choices: Choices) -> Iterator[Block]:
    """Parse a run of whole lines, unless it is all comments."""
    try:
        text = bytes(as_utf8(data[start:end], None)[0])
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if re.search(rb"\S" if choices.comments is False else rb"(?m)^[ \t]*[^\s#%]", text):
            top = Line(1, 0, text[: _next_line(text, 1)].decode().rstrip("\n"))
            yield _parsed(text, layout._replace(start=top), choices)
    except ValueError as error:
        before = _lines_before(data, start)
        message = re.sub(r"(?<=^line )\d+", lambda line: str(int(line[0]) + before), str(error))
        raise ValueError(message.replace(SKIP_IT, "or mend it")) from error


def _lines_before(data: Data, offset: int) -> int:
    marks = [*(_next_line(data, mark) for mark in range(0, offset, BLOCK_BYTES)), offset]
    return sum(len(data[start:end].splitlines()) for start, end in pairwise(marks))


def _parsed(text: bytes, layout: Layout, choices: Choices) -> Block:
    integers = read_integers(text, layout, choices.decimal)
    if integers is not None and all(pc.max(ids).as_py() < 2**63 for ids in integers[:2]):
        return _block(*integers)
    columns, _ = read_columns(text, layout, choices)
    at, weights = layout.columns, None
    if at.weight is not None:
        cells = columns[at.weight]
        if choices.decimal is None:
            # Blocks that each made a guess could guess differently.
            cells.refuse(cells.matching(","), "the weight {} has a comma; give --decimal")
        weights = parsed_weights(cells, choices.decimal, semicolons=layout.delimiter == ";")
    return _block(_spelled_ids(columns[at.source]), _spelled_ids(columns[at.target]), weights)


def _spelled_ids(cells: Cells) -> Any:
    """One process would take 007 for a name, and another vertex than 7."""
    cells.refuse(~cells.matching("^(?:0|-?[1-9][0-9]{0,18})$"), _NOT_AN_ID)
    return _fitting(cells)


def _fitting(cells: Cells) -> Any:
    try:
        return cells.values.cast(pa.int64())
    except pa.ArrowInvalid:
        wide = [not -(2**63) <= int(value) < 2**63 for value in cells.values.to_pylist()]
        cells.refuse(np.array(wide), _NOT_AN_ID)
        raise


def _read_parquet(path: Path, choices: Choices) -> tuple[Part, list[Block]]:
    choices.allow_only("a Parquet file", "source", "target", "weight")
    with require("pyarrow.parquet", "files").ParquetFile(path) as file:
        names = file.schema_arrow.names
        at = find_columns(names, choices, third_is_weight=False)
        table = file.read([names[position] for position in at.used()])
    rows = np.arange(1, table.num_rows + 1)
    cells = {position: Cells(table[names[position]], rows, "row") for position in at.used()}
    ends = cells[at.source], cells[at.target]
    for ids in ends:
        if not pa.types.is_integer(ids.values.type):
            raise ValueError(f"the ids are {ids.values.type}, but --mpi needs integers")
        ids.refuse(as_mask(pc.is_null(ids.values)), "an id is missing")
    weights = None if at.weight is None else checked_weights(cells[at.weight])
    return Part(str(path), at, names, [], []), [
        _block(_fitting(ends[0]), _fitting(ends[1]), weights)
    ]


def _block(sources: Any, targets: Any, weights: Any) -> Block:
    return Block(
        np.asarray(sources, np.int64),
        np.asarray(targets, np.int64),
        None if weights is None else np.asarray(weights),
    )
