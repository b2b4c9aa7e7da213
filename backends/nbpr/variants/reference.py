"""The reference: PageRank as matrix algebra, in GraphBLAS operations alone.

With A the adjacency matrix, D its row sums and d the damping, one step is

    p' = (1 - d) * teleport + d * ((D^-1 A)^T p + (p on the sinks) * dangling)

These are equations 1 to 5 of Piccinotti et al., "Solving write conflicts in GPU-accelerated
graph computation", with any teleport and dangling vector in place of 1 / |V|. It takes only the
edges and weights from the engine, and no kernel, so the other variants can be held against it.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from nbpr.base.extras import require
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links, edge_targets

gb = require("graphblas", "graphblas")
# graphblas loads its parts on first touch, which two threads must not do at once.
Context, Matrix, Vector = gb.ss.Context, gb.Matrix, gb.Vector


def _transition(links: Links) -> tuple[Any, Any]:
    """Return (D^-1 A)^T, and a vector that is 1 on the sinks."""
    n, edges = links.n, links.edges
    weights = edges.weights if edges.weights.size else np.ones(len(edges.sources))
    adjacency = Matrix.from_coo(
        edges.sources, edge_targets(links), weights, nrows=n, ncols=n, dup_op=gb.binary.plus
    )
    degrees = adjacency.reduce_rowwise(gb.monoid.plus).new()
    inverse = degrees.apply(gb.unary.minv).new().diag()
    transposed = (inverse @ adjacency).new().T.new()
    sinks = Vector(float, n)
    sinks(~degrees.S) << 1.0
    # Threads may share an object once it has no work pending.
    return transposed.wait(), sinks.wait()


def _steps(request: Request) -> Iterator[tuple[Any, float]]:
    """Yield each iterate, and its L1 distance from the one before."""
    problem, d = request.problem, request.problem.alpha
    transposed, sinks = problem.links.derived(_transition)
    restart = ((1 - d) * Vector.from_dense(problem.teleport)).new()
    dangling = Vector.from_dense(problem.dangling)
    ranks = Vector.from_dense(request.start)
    while True:
        sunk = (sinks @ ranks).new().get(0.0)
        moved = (sunk * dangling).new()
        moved(gb.binary.plus) << transposed @ ranks
        previous, ranks = ranks, (restart + d * moved).new()
        yield ranks, float(abs(ranks - previous).reduce(gb.monoid.plus).new().value)


def propose(request: Request) -> Proposal:
    # GNU OpenMP keeps a team for each calling thread, and in a forked child waits for ever for
    # the team that the parent left. A new thread has none, and takes its own with it when it ends.
    with ThreadPoolExecutor(1, "nbpr-graphblas") as thread:
        context = thread.submit(lambda: Context(nthreads=request.options.threads)).result()
        steps = _steps(request)
        for sweep in range(1, request.budget + 1):
            ranks, change = thread.submit(steps.__next__).result()
            request.report(sweep, change)
            if change < request.target:
                break
        scores = thread.submit(ranks.to_dense).result()
        thread.submit(context.disengage)
    return Proposal(scores, sweep, change < request.target)
