"""Read one of several equal shares of an edge list, or of a folder of parts, with integer ids.

The files are laid end to end and cut by bytes. A line belongs to the share that holds its first
byte, and so does a whole file that cannot be cut: one that is compressed, or Parquet.
"""

import mmap
import re
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.formats import is_plain_table, parquet
from pr_adapters.files.source.decoding import as_utf8
from pr_adapters.files.source.paths import list_parts
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import LONGEST_LINE, PARQUET, refuse_long_lines, unpacked
from pr_adapters.files.table.cells import Cells, pa, pc
from pr_adapters.files.table.columns import Columns, id_spaces
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.blocks import next_line, parse_blocks
from pr_adapters.files.text.dialect import Line, take_sample
from pr_adapters.files.text.doubts import weight_doubts
from pr_adapters.files.text.integers import read_integers
from pr_adapters.files.text.layout import SKIP_IT, Layout, find_layout
from pr_adapters.files.text.preamble import preamble_of, says_dynamic
from pr_adapters.files.text.records import read_columns
from pr_adapters.files.text.rows import wanted_rows

_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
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
    parts = list_parts(names)
    for each in parts:
        with naming(each.path):
            each.refuse_meaningful_keys()
    paths = [Path(each.path) for each in parts]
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
            with naming(str(path)):
                reading = _read_file(path, size, range(max(first, 0), min(end, size)), choices)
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
            raise ReadingError("it is changing, or is not the same file on every rank")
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
    top = data[: next_line(data, LONGEST_LINE)]
    refuse_long_lines(top)
    text = None if b"\0" in top else as_utf8(top, None)[0]
    if text is None or not is_plain_table(text, choices):
        raise ReadingError("--mpi reads only edge lists, as Parquet or as text in ASCII or UTF-8")
    sample = take_sample(text, choices)
    try:
        layout, preamble = find_layout(sample, choices), preamble_of(sample.lines)
    except NoEdges:
        if len(top) == len(data):
            return None
        raise
    if says_dynamic(preamble) or id_spaces(layout.names, layout.columns):
        raise ReadingError("--mpi cannot read KONECT's dynamic lists, or Neo4j's id spaces")
    above = list(islice(re.finditer(rb"\r\n?|\n", top), layout.start.number - 1))
    span = range(max(span.start, above[-1].end() if above else 0), span.stop)
    layout = layout._replace(width_advice=layout.width_advice.replace(SKIP_IT, "or mend it"))
    blocks = [
        block for block, _ in parse_blocks(data, span, partial(_parsed, data, layout, choices))
    ]
    blocks, doubts = [block for block in blocks if len(block.sources)], layout.ends.told()
    if blocks and blocks[0].weights is not None:
        doubts += weight_doubts(layout, blocks[0].weights, choices)
    return Part(name, layout.columns, layout.names, preamble, doubts), blocks


def _parsed(whole: Data, layout: Layout, choices: Choices, block: bytes) -> Block:
    text = bytes(as_utf8(block, None).data)
    integers = read_integers(text, layout, choices.decimal)
    if integers is not None and all(pc.max(ids).as_py() < 2**63 for ids in integers[:2]):
        return _block(*integers)
    columns, _ = wanted_rows(read_columns(text, layout, choices, whole)[0], layout, choices)
    at, weights = layout.columns, None
    if at.weight is not None:
        cells = columns[at.weight]
        if choices.decimal is None:
            # Blocks that each made a guess could guess differently.
            cells.refuse(cells.matching(","), "the weight {} has a comma", "give --decimal")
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
    table, blocks = parquet.Table(unpacked(str(path))[0], choices), []
    for source, target, weights, _ in table.batches():
        for ids in (source, target):
            if not pa.types.is_integer(ids.values.type):
                raise ReadingError(f"the ids are {ids.values.type}, but --mpi needs integers")
        blocks.append(_block(_fitting(source), _fitting(target), weights))
    return Part(str(path), table.columns, table.names, [], table.doubts), blocks


def _block(sources: Any, targets: Any, weights: Any) -> Block:
    return Block(
        np.asarray(sources, np.int64),
        np.asarray(targets, np.int64),
        None if weights is None else np.asarray(weights),
    )
