"""What a reader hands back, whatever the format."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.graph.matrices import MATRIX_SIDES
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.table.cells import Mask, as_mask, pa, pc
from pr_adapters.files.table.encoding import Encoded, Sides, in_order
from pr_adapters.files.table.labels import of_one_type

_BOTH_WAYS = r"(?i)^\s*(?:undirected|mutual)\s*$"
REPEATED_LABELS = (
    "the vertices go by their ids, as a label repeats; to use labels, make them distinct"
)


class Reading(NamedTuple):
    """A row for each edge. The labels are in ascending order, and some may have no edge."""

    edges: Encoded
    weights: Floats | None
    notes: list[str]
    """Phrases that say how the file was understood. The first is its format."""
    directed: bool | Mask = True
    """For the whole graph, or for each row."""
    doubts: Sequence[str] = ()
    """Guesses that were made, and signs that the reading is wrong. Each names its flag."""
    typed: bool = False
    """Whether the file gives the labels a type, where text only spells them."""
    lists_vertices: bool = False
    """Whether the file has said which labels are the same vertex."""
    ends: tuple[Hashable, ...] = ()
    """The names of the two columns, if they have any."""

    def rows(self, chosen: Mask) -> "Reading":
        weights = None if self.weights is None else self.weights[chosen]
        directed = self.directed if isinstance(self.directed, bool) else self.directed[chosen]
        return self._replace(edges=self.edges.rows(chosen), weights=weights, directed=directed)


def numbered(
    sources: Any, targets: Any, weights: Any, labels: Any, notes: list[str], directed: bool | Mask
) -> Reading:
    """For a format that lists its distinct vertices, and whose edges give places in that list."""
    ends = [np.array(end, np.uint32) for end in (sources, targets)]
    [labels] = of_one_type([pa.array(labels) if isinstance(labels, np.ndarray) else labels])
    labels = labels.combine_chunks() if isinstance(labels, pa.ChunkedArray) else labels
    edges = Encoded(ends[0], ends[1], in_order(ends, labels))
    notes = [*notes, "unweighted" if weights is None else "weighted"]
    values = None if weights is None else np.asarray(weights, np.float64)
    return Reading(edges, values, notes, directed, lists_vertices=True)


def check_shape(shape: tuple[int, int], bipartite: bool, line: int | None = None) -> None:
    if shape[0] != shape[1] and not bipartite:
        problem = f"the matrix is {shape[0]:,} by {shape[1]:,}, but a graph's is square"
        raise ReadingError(problem, "if its rows and columns are two sides, give --bipartite", line)
    check_vertices(sum(shape) if bipartite else shape[0], line)


def of_matrix(
    entries: tuple[Any, Any, Any],
    shape: tuple[int, int],
    first: int,
    notes: list[str],
    directed: bool,
    bipartite: bool,
) -> Reading:
    """Rows, columns and weights. The labels count from ``first``."""
    rows, columns = (np.arange(first, first + count) for count in shape)
    if bipartite and not directed:
        # The file holds one triangle.
        row, column, weight = entries
        mirrored = row != column
        both = None if weight is None else np.append(weight, weight[mirrored])
        entries = np.append(row, column[mirrored]), np.append(column, row[mirrored]), both
    reading = numbered(*entries, rows, [notes[0], "row -> column", *notes[1:]], directed)
    sides = Sides(MATRIX_SIDES, pa.array(columns)) if bipartite else None
    return reading._replace(edges=reading.edges._replace(sides=sides))


def undirected_rows(kinds: Any) -> Mask:
    """What Gephi's ``Type`` column says of each row."""
    return as_mask(pc.fill_null(pc.match_substring_regex(kinds, _BOTH_WAYS), False))


def with_one_direction(reading: Reading, directed: bool | None) -> tuple[Encoded, Any, bool]:
    """Return the edges, their weights and their direction, which the caller may overrule.

    Among directed edges, an undirected one becomes a pair.
    """
    edges, weights = reading.edges, reading.weights
    one_way = np.asarray(reading.directed if directed is None else directed)
    if edges.sides or one_way.all() or not one_way.any():
        return edges, weights, not edges.sides and bool(one_way.all())
    rows = np.arange(len(one_way)).repeat(1 + (~one_way & (edges.sources != edges.targets)))
    back = np.diff(rows, prepend=-1) == 0
    sources, targets = edges.sources[rows], edges.targets[rows]
    edges = Encoded(
        np.where(back, targets, sources), np.where(back, sources, targets), edges.labels
    )
    return edges, None if weights is None else weights[rows], True
