"""Text with an edge on each line: CSV, TSV, and the edge lists of SNAP, KONECT and others."""

from dataclasses import replace
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import pa, pc, text
from pr_adapters.files.table.columns import Columns, id_spaces
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.table.encoding import Encoded, encode
from pr_adapters.files.table.labels import as_text
from pr_adapters.files.table.repeats import last_rows
from pr_adapters.files.text import preamble
from pr_adapters.files.text.blocks import lines_counted_from
from pr_adapters.files.text.dialect import BLANKS, take_sample
from pr_adapters.files.text.doubts import doubts_about
from pr_adapters.files.text.layout import Layout, find_layout
from pr_adapters.files.text.records import read_columns
from pr_adapters.files.text.rows import Table, read_table

_FORMATS = {BLANKS: "edge list", "\t": "tab-separated", ",": "CSV", ";": "CSV with semicolons"}


def read(data: Data, choices: Choices) -> Reading:
    """Read the table, and heed what the comments above it say of the graph."""
    sample = take_sample(data, choices)
    layout, comments = find_layout(sample, choices), preamble.preamble_of(sample.lines)
    dynamic = preamble.says_dynamic(comments) and len(layout.names) > 2
    if dynamic:
        given = replace(choices, lenient=False)
        given.allow_only("a KONECT dynamic list", "encoding", "delimiter", "bipartite")
        layout = layout._replace(columns=Columns(0, 1, None, None))
    # KONECT numbers each side of a bipartite graph from 1.
    spaces = id_spaces(layout.names, layout.columns)
    spaces = ("left", "right") if preamble.says_bipartite(comments) else spaces
    sides = spaces if spaces and all(spaces) else layout.columns.side_names(layout.names)
    table = _table(data, layout, choices, sides if spaces or choices.bipartite else None)

    notes = [_FORMATS.get(layout.delimiter, f"separated by {layout.delimiter!r}")]
    notes += [*layout.columns.describe(layout.names), *filter(None, [layout.ends.note])]
    if layout.start.number > 1:
        notes.append(f"from line {layout.start.number}")
    directed = not preamble.says_undirected(comments)
    doubts = doubts_about(layout, table, choices, says_direction=not directed)
    m = len(table.edges.sources)
    if table.broken:
        notes.append(f"{counted(table.broken, 'broken row')} skipped")
    if table.broken > m:
        doubts.append("--lenient skipped most of the rows; check the --delimiter and the --format")
    if choices.where:
        notes.append(f"{counted(table.unwanted, 'row')} left out")
    notes += preamble.check_count(comments, m + table.broken + table.unwanted, choices.lenient)

    edges = table.edges
    if spaces and not choices.bipartite:
        edges = _prefixed(edges, spaces)
        notes.append("bipartite")
    if dynamic:
        edges = edges.rows(_remaining(data, layout, choices, edges, directed))
        notes.append("the edges that remain after all removals")
    one_way = (
        directed if table.undirected is None or not table.undirected.any() else ~table.undirected
    )
    ends = tuple(layout.names[at] for at in layout.columns[:2])
    return Reading(edges, table.weights, notes, one_way, doubts, lists_vertices=dynamic, ends=ends)


def _table(data: Data, layout: Layout, choices: Choices, sides: tuple[str, str] | None) -> Table:
    try:
        return read_table(data, layout, choices, sides)
    except ReadingError as error:
        # Its advice would be for the wrong columns.
        raise error if layout.ends.doubt is None else error._because(*layout.ends.doubt) from None


def _remaining(data: Data, layout: Layout, choices: Choices, edges: Encoded, directed: bool) -> Any:
    """The rows of a KONECT dynamic list that are the last event of their edge, and add it."""
    timed, order = len(layout.names) > 3, np.arange(len(edges.sources))
    events = layout._replace(columns=Columns(0, 1, 2, 3 if timed else None))
    with lines_counted_from(data, layout.start.offset):
        columns, _ = read_columns(bytes(data[layout.start.offset :]), events, choices, data)
        columns[2].refuse(~columns[2].matching(r"^[-+]?1$"), "the event {} is neither +1 nor -1")
        if timed:
            times = columns[3]
            times.refuse(~times.matching(r"^-?\d+(?:\.\d*)?$"), "the time {} is no number")
            order = pc.sort_indices(times.values.cast(pa.float64())).to_numpy()
    return order[last_rows(edges.rows(order), directed) & ~columns[2].matching("^-")[order]]


def _prefixed(edges: Encoded, spaces: tuple[str, str]) -> Encoded:
    """One set of labels, such as ``left:1`` and ``right:1``."""
    labels = [
        pc.binary_join_element_wise(text(space and f"{space}:"), as_text(side.labels), text(""))
        for space, side in zip(spaces, edges.each_side(), strict=True)
    ]
    both = encode(*labels)
    return Encoded(both.sources[edges.sources], both.targets[edges.targets], both.labels)
