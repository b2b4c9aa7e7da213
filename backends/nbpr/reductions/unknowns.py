"""Smaller systems, in which each vertex of the graph is a multiple of one unknown."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.graph.links import InEdges, Links, along, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.parts.contraction import merged_edge, with_last_sink
from nbpr.variants.parts.rows import add_split, inflow

# Solves y = b + alpha * y P on a graph, from a guess.
Solve: TypeAlias = Callable[[Links, Floats, Floats], Floats]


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
    edges: InEdges, unknowns: Unknowns, merged: InEdges, remainders: Floats, latest: Ints
) -> None:
    """Rewrite the rows in terms of the unknowns. The weights are split sums of chances."""
    for unknown, row in enumerate(unknowns.rows):
        merged.offsets[unknown + 1] = merged.offsets[unknown]
        for edge in span(edges.offsets, row):
            vertex = edges.sources[edge]
            source = unknowns.places[vertex] - unknowns.first
            if 0 <= source < unknowns.rows.size:
                at = merged_edge(merged, latest, unknown, source)
                gain = unknowns.copies[unknown] * unknowns.gains[vertex]
                chance = gain * along(edges, edge, edges.scale[vertex])
                total = merged.weights[at], remainders[at]
                merged.weights[at], remainders[at] = add_split(total, chance)


def contract(edges: InEdges, unknowns: Unknowns) -> Links:
    """The graph of the unknowns, and one last sink for the rank that leaves them."""
    count = len(unknowns.rows)
    room = count + int((edges.offsets[unknowns.rows + 1] - edges.offsets[unknowns.rows]).sum())
    weights, remainders, offsets = np.zeros(room), np.zeros(room), np.zeros(count + 1, np.int64)
    merged = InEdges(offsets, np.empty(room, np.uint32), weights, np.ones(count))
    _merge_rows(edges, unknowns, merged, remainders, np.full(count, -1, np.int64))
    weights += remainders
    return with_last_sink(merged)


@kernel
def _sum_rows(edges: InEdges, rows: Ints, shares: Floats, sums: Floats) -> None:
    for at, row in enumerate(rows):
        sums[at] = inflow(edges, shares, row)


def arriving(edges: InEdges, rows: Ints, shares: Floats) -> Floats:
    sums = np.empty(len(rows))
    _sum_rows(edges, rows, shares, sums)
    return sums


def solve_smaller(links: Links, alpha: float, rhs: Floats, guess: Floats, solve: Solve) -> Floats:
    """Solve for the unknowns of a contracted graph. The vectors leave out its last sink."""
    guess = np.append(guess, 0.0)
    guess[-1:] = alpha * arriving(links.edges, np.array([len(rhs)], np.int64), guess)
    return solve(links, np.append(rhs, 0.0), guess)[:-1]


class Fold(NamedTuple):
    """The substitution y = constant(b) + gains * z, and the graph on which to find z."""

    edges: InEdges
    unknowns: Unknowns
    constant: Callable[[Floats], Floats]
    contracted: Links

    def solve(self, alpha: float, rhs: Floats, guess: Floats, solve: Solve) -> Floats:
        rows, copies, places, gains, _ = self.unknowns
        constant = self.constant(rhs)

        def step(vector: Floats) -> Floats:
            followed = arriving(self.edges, rows, vector * self.edges.scale)
            return copies * (rhs[rows] - constant[rows] + alpha * followed)

        values = solve_smaller(self.contracted, alpha, step(constant), step(guess), solve)
        # The place -1 stands for no unknown.
        ranks: Floats = constant + gains * np.append(values, 0.0)[places]
        return ranks
