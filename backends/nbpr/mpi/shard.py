"""One rank's part of the graph: its rows, in the engine's own form."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids
from nbpr.base.summation import split
from nbpr.equation.certificate import allowance
from nbpr.graph.grouping import group_by_target
from nbpr.graph.links import InEdges, Links, sinks
from nbpr.graph.weights import reciprocals
from nbpr.mpi.halo import Halo, check_capacity, number_columns
from nbpr.mpi.partition import Edges, balanced_cuts, send_to_owners
from nbpr.mpi.world import World


class Shard(NamedTuple):
    """In ``links``, a source is a column of the halo, and ``scale`` covers the rows alone."""

    world: World
    halo: Halo
    links: Links
    n: int
    """The number of vertices in the whole graph."""
    rounding: float
    """The certificate's allowance for the whole graph."""

    def publish(self, scores: Floats, shares: Floats) -> float:
        """Fill in the share of every column, and return the score of all the ranks' sinks."""
        np.multiply(scores, self.links.edges.scale, out=shares[: self.halo.rows])
        self.halo.refresh(shares)
        # The coarse parts add exactly, so it does not matter how the ranks divide them.
        coarse, fine = split(scores[self.links.derived(sinks)])
        return float(self.world.add(coarse.sum(), fine.sum()).sum())


def build_shard(world: World, n: int, edges: Edges, threads: int) -> Shard:
    """Redistribute checked edges with positive weights, and group them into rows."""
    # A vertex counts as an edge, so that no rank is left a long run of empty rows for free.
    cuts = balanced_cuts(world, edges.targets, n, id_cost=1)
    check_capacity(int(np.diff(cuts).max()))
    sources, rows, weights = send_to_owners(world, edges, cuts)
    halo, sources = number_columns(world, cuts, sources)
    out_weight = None if weights is None else _rescale_weights(halo, sources, weights)
    weights = np.empty(0) if weights is None else weights

    # The grouping takes a square matrix, so the ghosts get empty rows, which are cut off.
    side = max(halo.columns, 1)
    (offsets, sources, weights), counts = group_by_target(side, sources, rows, weights, threads)
    offsets = offsets[: halo.rows + 1].copy()
    out_degree = halo.collect(counts[: halo.columns].astype(np.float64))
    scale = reciprocals(out_degree if out_weight is None else out_weight)
    degree = int(max(out_degree.max(initial=0), np.diff(offsets).max(initial=0)))
    max_degree, m = max(world.allgather(degree)), sum(world.allgather(len(sources)))
    links = Links(InEdges(offsets, sources, weights, scale), max_degree)
    return Shard(world, halo, links, n, allowance(n, m, max_degree))


def _rescale_weights(halo: Halo, sources: Ids, weights: Floats) -> Floats:
    """Make each vertex's out-weights add up to about 1, in place; return the exact sums.

    Unlike in ``nbpr.graph.weights``, a vertex's out-edges lie on many ranks.
    """
    with np.errstate(over="ignore"):
        overflows = np.isinf(halo.pool(_by_column(halo, sources, weights)))
    weights[overflows[sources]] *= 2.0**-64
    weights /= halo.pool(_by_column(halo, sources, weights))[sources]
    coarse, fine = (halo.collect(_by_column(halo, sources, part)) for part in split(weights))
    return coarse + fine


def _by_column(halo: Halo, sources: Ids, terms: Floats) -> Floats:
    # With no terms, bincount would return integers.
    return np.bincount(sources, terms, halo.columns).astype(np.float64, copy=False)
