"""The entry point: validate on every rank, redistribute, and sweep until certified."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import callback, real_number, whole_number
from nbpr.equation.choices import checked_limits
from nbpr.equation.problem import Problem
from nbpr.equation.request import Options, Progress
from nbpr.errors import NotConverged
from nbpr.mpi.inputs import checked_edges, checked_seeds, rank_threads
from nbpr.mpi.result import DistributedResult
from nbpr.mpi.world import together
from nbpr.result import Result

# Far beyond any machine, and low enough that no count or sum of ids overflows.
MOST_VERTICES = 2**48


def pagerank(
    sources: ArrayLike,
    targets: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    n: int,
    comm: Any = None,
    alpha: float = 0.85,
    personalization: Mapping[int, float] | None = None,
    tol: float = 1e-6,
    max_iter: int = 1000,
    threads: int | None = None,
    progress: Progress | None = None,
) -> DistributedResult:
    """Rank a directed graph whose edges are spread over the ranks, to a proven L1 error.

    Every rank calls this, with any share of the edges, even none. An exception on one rank is
    raised on all. A graph that fits one machine is faster with :func:`nbpr.pagerank`.

    ``n``, ``alpha``, ``personalization``, ``tol`` and ``max_iter`` must be the same on every rank.

    :param n: the number of vertices in the whole graph. Ids run from 0 to n - 1.
    :param comm: an mpi4py communicator; ``COMM_WORLD`` by default.
    :param personalization: a mapping from the vertices where the walk restarts to their values.
    :param threads: the threads of this rank. By default, ranks on one machine divide its CPUs.
    :param progress: called with the sweep and the estimated error, on each rank that gives one.
    :raises NotConverged: as :func:`nbpr.pagerank` does. Its ``result`` is this rank's slice.
    :raises ValueError: for a bad argument on any rank, or one that differs between ranks.
    """
    with together(comm) as world:
        # These load LLVM, which may itself fail on one rank.
        from nbpr.mpi.shard import build_shard
        from nbpr.mpi.sweeps import DistributedSolver, propose

        n, alpha = whole_number("n", n, 0, MOST_VERTICES), real_number("alpha", alpha, 0, 1)
        tol, max_iter = checked_limits(tol, max_iter)
        progress = callback("progress", progress)
        world.agree(n=n, alpha=alpha, tol=tol, max_iter=max_iter)
        seeds = checked_seeds(world, n, personalization)
        edges = checked_edges(world, n, sources, targets, weights)
        size = (n + sum(world.allgather(len(edges.sources)))) // world.size
        options = Options(rank_threads(world, threads, size), progress)
        if n == 0:
            return DistributedResult(np.empty(0), 0.0, True, 0, "mpi", range(0), range(0), comm)

        shard = build_shard(world, n, edges, options.threads)
        del edges
        vertices = shard.halo.vertices
        teleport = _teleport(n, vertices, seeds)
        problem = Problem(shard.links, alpha, teleport, teleport)
        solve = DistributedSolver(shard, problem, options, tol, max_iter)
        solve.finish(partial(propose, shard))
        try:
            return _distributed(solve.converged_result("mpi", vertices), vertices, comm)
        except NotConverged as error:
            shortfall = NotConverged(str(error), _distributed(error.result, vertices, comm))
    # Every rank has come to this verdict, so none needs to be sent another's slice.
    raise shortfall


def _teleport(n: int, vertices: range, seeds: tuple[Ints, Floats] | None) -> Floats:
    """This rank's slice of the vector from which the walk restarts."""
    if seeds is None:
        return np.full(len(vertices), 1 / n)
    ids, chances = seeds
    own = slice(*ids.searchsorted([vertices.start, vertices.stop]))
    teleport = np.zeros(len(vertices))
    teleport[ids[own] - vertices.start] = chances[own]
    return teleport


def _distributed(local: Result, vertices: range, comm: Any) -> DistributedResult:
    return DistributedResult(**vars(local), vertices=vertices, _comm=comm)
