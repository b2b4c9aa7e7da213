"""Read the rows of a text table, a block at a time, into numbered edges."""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.source.memory import check_edges
from pr_adapters.files.source.spool import Data, Spool, on_progress
from pr_adapters.files.source.unpacking import line_at
from pr_adapters.files.table.cells import Cells, Mask, as_mask, pa, pc
from pr_adapters.files.table.conditions import matching_rows
from pr_adapters.files.table.edges import undirected_rows
from pr_adapters.files.table.encoding import Encoded
from pr_adapters.files.table.labels import of_one_type
from pr_adapters.files.table.numbering import Numbering
from pr_adapters.files.table.weights import parsed_weights, plain_weights
from pr_adapters.files.text.blocks import parse_blocks
from pr_adapters.files.text.integers import read_integers
from pr_adapters.files.text.layout import SKIP_IT, Layout
from pr_adapters.files.text.records import read_columns

_MANY_EMPTY = (
    "many are, so fill in any merged cells, drop such rows, or check --source and --target"
)


class Table(NamedTuple):
    edges: Encoded
    weights: Floats | None
    undirected: Mask | None
    """For each row, if a column says so."""
    broken: int
    """The rows that ``lenient`` skipped."""
    unwanted: int
    """The rows that ``where`` left out."""


class _Block(NamedTuple):
    source: Any
    target: Any
    weights: Any
    """Floats, or the cells that spell them."""
    undirected: Mask | None = None
    broken: int = 0
    unwanted: int = 0


class _SpelledWeights(Exception):
    """Blocks that each guessed at the decimal mark could guess differently."""


def read_table(
    data: Data, layout: Layout, choices: Choices, sides: tuple[Hashable, Hashable] | None
) -> Table:
    try:
        return _read(data, layout, choices, Numbering(sides), keep_text=False)
    except _SpelledWeights:
        pass
    return _read(data, layout, choices, Numbering(sides), keep_text=True)


def _read(
    data: Data, layout: Layout, choices: Choices, numbering: Numbering, keep_text: bool
) -> Table:
    weights, undirected, spelled = Spool(), Spool(), []
    span, lines_before = range(layout.start.offset, len(data)), layout.start.number - 1
    broken = unwanted = 0
    parse = partial(_parse, data, layout, choices, numbering.sides is not None, keep_text)
    for block, read in parse_blocks(data, span, parse):
        numbering.add(block.source, block.target)
        if isinstance(block.weights, Cells):
            spelled.append(block.weights._replace(places=block.weights.places + lines_before))
            lines_before += line_at(data[read.start : read.stop], len(read)) - 1
        elif block.weights is not None:
            weights.write(block.weights.to_numpy())
        if block.undirected is not None:
            undirected.write(block.undirected)
        broken, unwanted = broken + block.broken, unwanted + block.unwanted
        if (part := (read.stop - span.start) / len(span)) < 1:
            check_edges(numbering.rows, part, block.weights is not None)
        if report := on_progress.get():
            report(part)
    if not numbering.rows:
        raise NoEdges.under(choices, broken > 0)
    if spelled:
        semicolons = layout.delimiter == ";"
        weights.write(
            parsed_weights(_joined(spelled), choices.decimal, semicolons=semicolons).to_numpy()
        )
    return Table(
        numbering.finished(),
        np.frombuffer(weights.content()) if len(weights) else None,
        np.frombuffer(undirected.content(), bool) if len(undirected) else None,
        broken,
        unwanted,
    )


def _joined(columns: list[Cells]) -> Cells:
    chunks = [chunk for column in columns for chunk in column.values.chunks]
    places = np.concatenate([column.places for column in columns])
    return Cells(pa.chunked_array(chunks, pa.large_string()), places)


def _parse(
    whole: Data, layout: Layout, choices: Choices, apart: bool, keep_text: bool, text: bytes
) -> _Block:
    if not keep_text and (integers := read_integers(text, layout, choices.decimal)):
        return _Block(*integers)
    columns, broken = read_columns(text, layout, choices, whole)
    columns, unwanted = wanted_rows(columns, layout, choices)
    columns, faulty = _sound_rows(columns, layout, choices.lenient)
    at = layout.columns
    ends = [columns[at.source].values, columns[at.target].values]
    ends = [of_one_type([end])[0] for end in ends] if apart else of_one_type(ends)
    weights = None if at.weight is None else columns[at.weight]
    if weights is not None and not keep_text:
        weights = plain_weights(weights, choices.decimal, layout.delimiter == ";")
        if weights is None:
            raise _SpelledWeights
    undirected = None if at.kind is None else undirected_rows(columns[at.kind].values)
    return _Block(ends[0], ends[1], weights, undirected, broken + faulty, unwanted)


def wanted_rows(
    columns: dict[int, Cells], layout: Layout, choices: Choices
) -> tuple[dict[int, Cells], int]:
    """Those that ``where`` keeps, and how many it does not."""
    if not choices.where:
        return columns, 0
    tested = dict(layout.columns.tested)
    return _kept(columns, matching_rows(choices.where, lambda name: columns[tested[name]].values))


def _sound_rows(
    columns: dict[int, Cells], layout: Layout, lenient: bool
) -> tuple[dict[int, Cells], int]:
    ends = layout.columns[:2]
    faults = {
        f"the {name} is empty": as_mask(pc.equal(columns[at].values, ""))
        for name, at in zip(("source", "target"), ends, strict=True)
    }
    cells = columns[ends[0]]
    for problem, faulty in () if lenient else faults.items():
        cells.refuse(
            faulty, problem, _MANY_EMPTY if 10 * faulty.sum() > max(len(faulty), 10) else SKIP_IT
        )
    sound = ~np.logical_or(*faults.values())
    if any(layout.names):
        repeats = as_mask(pc.and_(*(pc.equal(columns[at].values, layout.names[at]) for at in ends)))
        cells.refuse(repeats & (not lenient), "the header is repeated", SKIP_IT)
        sound &= ~repeats
    return _kept(columns, sound)


def _kept(columns: dict[int, Cells], kept: Mask) -> tuple[dict[int, Cells], int]:
    return {at: cells.where(kept) for at, cells in columns.items()}, int((~kept).sum())
