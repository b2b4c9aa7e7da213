"""Text with an edge on each line: CSV, TSV, and the edge lists of SNAP, KONECT and others."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.cells import Cells, as_mask, pa, pc, text
from pr_adapters.files.table.columns import Columns, id_spaces
from pr_adapters.files.table.edges import Reading, directions
from pr_adapters.files.table.encoding import encode
from pr_adapters.files.table.labels import as_text, of_one_type
from pr_adapters.files.table.repeats import last_rows
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text import preamble
from pr_adapters.files.text.dialect import BLANKS, take_sample
from pr_adapters.files.text.doubts import doubts_about
from pr_adapters.files.text.integers import read_integers
from pr_adapters.files.text.layout import SKIP_IT, Layout, find_layout
from pr_adapters.files.text.records import read_columns

_FORMATS = {BLANKS: "edge list", "\t": "tab-separated", ",": "CSV", ";": "CSV with semicolons"}
_MANY_EMPTY = (
    "many are, so fill in any merged cells, drop such rows, or check --source and --target"
)


class _Table(NamedTuple):
    source: Any
    target: Any
    weights: Any
    kinds: Cells | None = None
    skipped: int = 0


def read(data: Data, choices: Choices) -> Reading:
    """Read the table, and heed what the comments above it say of the graph."""
    sample = take_sample(data, choices)
    layout, comments = find_layout(sample, choices), preamble.preamble_of(sample.lines)
    directed, vertices = not preamble.says_undirected(comments), None
    dynamic = preamble.says_dynamic(comments) and len(layout.names) > 2
    if dynamic:
        layout = layout._replace(columns=Columns(0, 1, None, None))
    table = _table(data, layout, choices)
    source, target, weights, *_ = table

    notes = [_FORMATS.get(layout.delimiter, f"separated by {layout.delimiter!r}")]
    notes += [*layout.columns.describe(layout.names), *filter(None, [layout.ends.note])]
    if layout.start.number > 1:
        notes.append(f"from line {layout.start.number}")
    doubts = [*filter(None, [layout.ends.doubt])]
    doubts += doubts_about(layout, source, target, weights, choices)
    if table.skipped:
        notes.append(f"{counted(table.skipped, 'broken row')} skipped")
    if table.skipped > len(source):
        doubts.append("--lenient skipped most of the rows; check the --delimiter and the --format")
    notes += preamble.check_count(comments, len(source) + table.skipped, choices.lenient)

    sides = id_spaces(layout.names, layout.columns)
    if preamble.says_bipartite(comments):
        # KONECT numbers each side of a bipartite graph from 1.
        sides = "left:", "right:"
    if sides:
        source, target = map(_prefixed, sides, (source, target))
        notes.append("bipartite")
    if dynamic:
        vertices = pa.chunked_array(source.chunks + target.chunks).unique()
        rows = _remaining(data, layout, choices, source, target, directed)
        source, target = source.take(rows), target.take(rows)
        notes.append("the edges that remain after all removals")
    return Reading(
        source, target, weights, notes, directions(table.kinds, directed), vertices, doubts
    )


def _table(data: Data, layout: Layout, choices: Choices) -> _Table:
    try:
        integers = read_integers(data, layout, choices.decimal)
        return _general_table(data, layout, choices) if integers is None else _Table(*integers)
    except ValueError as error:
        if layout.ends.doubt is None:
            raise
        # Its advice would be for the wrong columns.
        raise ValueError(f"{str(error).partition('; ')[0]}, and {layout.ends.doubt}") from error


def _general_table(data: Data, layout: Layout, choices: Choices) -> _Table:
    columns, skipped = read_columns(data, layout, choices)
    at = layout.columns
    source, target = columns[at.source], columns[at.target]
    faults = [
        (source, as_mask(pc.equal(source.values, "")), "the source is empty"),
        (target, as_mask(pc.equal(target.values, "")), "the target is empty"),
    ]
    if any(layout.names):
        names = [pc.equal(columns[end].values, layout.names[end]) for end in (at.source, at.target)]
        faults.append((source, as_mask(pc.and_(*names)), "the header is repeated"))
    sound = ~faults[0][1]
    for cells, faulty, problem in faults:
        if not choices.lenient:
            many = cells.values[int(faulty.argmax())].as_py() == "" and 10 * faulty.sum() > max(
                len(faulty), 10
            )
            advice = _MANY_EMPTY if many else SKIP_IT
            cells.refuse(faulty, f"{problem}; {advice}")
        sound &= ~faulty
    if not sound.any():
        raise ValueError("there are no edges in it, only broken rows")
    columns = {position: cells.where(sound) for position, cells in columns.items()}
    source, target = of_one_type([columns[at.source].values, columns[at.target].values])
    weights = None
    if at.weight is not None:
        semicolons = layout.delimiter == ";"
        weights = parsed_weights(columns[at.weight], choices.decimal, semicolons=semicolons)
    kinds = None if at.kind is None else columns[at.kind]
    return _Table(source, target, weights, kinds, skipped + int((~sound).sum()))


def _remaining(
    data: Data, layout: Layout, choices: Choices, source: Any, target: Any, directed: bool
) -> Any:
    """The rows of a KONECT dynamic list that are the last event of their edge, and add it."""
    replace(choices, lenient=False).allow_only("a KONECT dynamic list", "encoding", "delimiter")
    timed = len(layout.names) > 3
    events = layout._replace(columns=Columns(0, 1, 2, 3 if timed else None))
    columns, _ = read_columns(data, events, choices)
    columns[2].refuse(~columns[2].matching(r"^[-+]?1$"), "the event {} is neither +1 nor -1")
    order = np.arange(len(source))
    if timed:
        columns[3].refuse(~columns[3].matching(r"^-?\d+(?:\.\d*)?$"), "the time {} is no number")
        order = pc.sort_indices(columns[3].values.cast(pa.float64())).to_numpy()
    last = last_rows(encode(source.take(order), target.take(order)), directed)
    return order[last & ~columns[2].matching("^-")[order]]


def _prefixed(prefix: str, labels: Any) -> Any:
    return pc.binary_join_element_wise(text(prefix), as_text(labels), text(""))
