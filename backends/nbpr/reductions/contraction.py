"""Smaller systems, in which each vertex of the graph is a multiple of one unknown."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats, Floats2D, Ids, Ints
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.parts.rows import add_split, along, inflow

# Solves y = source + alpha * y P on a graph, from a guess.
Solve: TypeAlias = Callable[[Links, Floats, Floats], Floats]

# A vertex that loses less than this loses only rounding.
_LEAST_LOSS = 2.0**-51


class Unknowns(NamedTuple):
    """Vertex v varies as ``gains[v]`` times unknown ``places[v] - first``, if there is one."""

    rows: Ints
    """For each unknown, the vertex whose in-edges it takes."""
    copies: Floats
    """For each unknown, the number of vertices with those in-edges that it adds up."""
    places: Ints
    gains: Floats
    first: int = 0


@kernel
def _merge_rows(
    edges: InEdges, unknowns: Unknowns, offsets: Ints, sources: Ids, parts: Floats2D, latest: Ints
) -> None:
    """Rewrite the rows in terms of the unknowns, with one edge for each pair of them."""
    used = 0
    for unknown, row in enumerate(unknowns.rows):
        for edge in range(edges.offsets[row], edges.offsets[row + 1]):
            vertex = edges.sources[edge]
            source = unknowns.places[vertex] - unknowns.first
            if not 0 <= source < unknowns.rows.size:
                continue
            if latest[source] < offsets[unknown]:
                latest[source], sources[used] = used, source
                used += 1
            gain, at = unknowns.copies[unknown] * unknowns.gains[vertex], latest[source]
            chance = gain * along(edges, edge, edges.scale[vertex])
            parts[at, 0], parts[at, 1] = add_split((parts[at, 0], parts[at, 1]), chance)
        offsets[unknown + 1] = used


def contract(edges: InEdges, unknowns: Unknowns) -> Links:
    """The graph of the unknowns, and one last sink for the rank that leaves them."""
    count = len(unknowns.rows)
    most = int((edges.offsets[unknowns.rows + 1] - edges.offsets[unknowns.rows]).sum())
    offsets, sources = np.zeros(count + 2, np.int64), np.empty(most, np.uint32)
    parts = np.zeros((most, 2))
    _merge_rows(edges, unknowns, offsets, sources, parts, np.full(count, -1, np.int64))
    used = offsets[count]
    sources, chances = sources[:used], parts[:used, 0] + parts[:used, 1]

    staying = summation.totals_by(sources, chances, count + 1)
    losers = np.flatnonzero((staying > 0) & (1 - staying > _LEAST_LOSS))
    offsets[-1] = used + len(losers)
    sources = np.concatenate([sources, losers.astype(np.uint32)])
    chances = np.concatenate([chances, 1 - staying[losers]])
    # Merged rows and columns have at most one edge for each vertex.
    return Links(InEdges(offsets, sources, chances, (staying > 0).astype(np.float64)), count + 1)


@kernel
def _sum_rows(edges: InEdges, rows: Ints, shares: Floats, sums: Floats) -> None:
    for at, row in enumerate(rows):
        sums[at] = inflow(edges, shares, row)


def arriving(edges: InEdges, rows: Ints, shares: Floats) -> Floats:
    """The rank that arrives at some of the vertices."""
    sums = np.empty(len(rows))
    _sum_rows(edges, rows, shares, sums)
    return sums


def solve_contracted(
    links: Links, alpha: float, source: Floats, guess: Floats, solve: Solve
) -> Floats:
    """Solve for the unknowns of a contracted graph. The vectors leave out its last sink."""
    guess = np.append(guess, 0.0)
    guess[-1:] = alpha * arriving(links.edges, np.array([len(source)], np.int64), guess)
    return solve(links, np.append(source, 0.0), guess)[:-1]


class Fold(NamedTuple):
    """The substitution y = constant(b) + gains * z, and the graph on which to find z."""

    edges: InEdges
    unknowns: Unknowns
    constant: Callable[[Floats], Floats]
    contracted: Links

    def solve(self, alpha: float, source: Floats, guess: Floats, solve: Solve) -> Floats:
        """Solve the whole system by solving the contracted one."""
        rows, copies, places, gains, _ = self.unknowns
        constant = self.constant(source)

        def step(vector: Floats) -> Floats:
            followed = arriving(self.edges, rows, vector * self.edges.scale)
            return copies * (source[rows] - constant[rows] + alpha * followed)

        values = solve_contracted(self.contracted, alpha, step(constant), step(guess), solve)
        # The place -1 stands for no unknown.
        ranks: Floats = constant + gains * np.append(values, 0.0)[places]
        return ranks
