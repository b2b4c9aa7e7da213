"""What a reader hands back, whatever the format, and the last step from there to a graph."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pr_adapters.files.table.cells import Cells, Mask, as_mask, pa, pc
from pr_adapters.files.table.encoding import Encoded, encode
from pr_adapters.files.table.vertices import with_vertices

_BOTH_WAYS = r"(?i)^\s*(?:undirected|mutual)\s*$"


class Reading(NamedTuple):
    """Arrow columns of labels and weights, with a row for each edge."""

    source: Any
    target: Any
    weights: Any
    notes: list[str]
    """Phrases that say how the file was understood. The first is its format."""
    directed: bool | Mask = True
    """For the whole graph, or for each row."""
    vertices: Any = None
    """Labels that are vertices even if they have no edge."""
    doubts: Sequence[str] = ()
    typed: bool = False
    """Whether the file gives the labels a type, where text only spells them."""


def numbered(
    sources: Any, targets: Any, weights: Any, labels: Any, notes: list[str], directed: bool | Mask
) -> Reading:
    """For a format that lists its vertices, and whose edges give positions in that list."""
    labels = pa.array(labels) if isinstance(labels, np.ndarray) else labels
    source, target = (labels.take(np.asarray(end, np.int64)) for end in (sources, targets))
    notes = [*notes, "unweighted" if weights is None else "weighted"]
    weights = pa.array(weights, pa.float64()) if isinstance(weights, np.ndarray | list) else weights
    return Reading(source, target, weights, notes, directed, labels)


def directions(kinds: Cells | None, default: bool) -> bool | Mask:
    """What Gephi's ``Type`` column says of each row."""
    if kinds is None:
        return default
    both_ways = as_mask(pc.fill_null(pc.match_substring_regex(kinds.values, _BOTH_WAYS), False))
    return ~both_ways if both_ways.any() else default


def encoded(reading: Reading, directed: bool | None) -> tuple[Encoded, Any, bool]:
    """Return the numbered edges, their weights and their direction, which the caller may overrule.

    Among directed edges, an undirected one becomes a pair.
    """
    edges, weights = encode(reading.source, reading.target), reading.weights
    if reading.vertices is not None:
        edges = with_vertices(edges, reading.vertices)
    one_way = np.asarray(reading.directed if directed is None else directed)
    if one_way.all() or not one_way.any():
        return edges, weights, bool(one_way.all())
    rows = np.arange(len(one_way)).repeat(1 + (~one_way & (edges.sources != edges.targets)))
    back = np.diff(rows, prepend=-1) == 0
    sources, targets = edges.sources[rows], edges.targets[rows]
    edges = Encoded(
        np.where(back, targets, sources), np.where(back, sources, targets), edges.labels
    )
    return edges, None if weights is None else weights.take(rows), True
