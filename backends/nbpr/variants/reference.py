"""The reference: PageRank as matrix algebra, in GraphBLAS operations alone.

With A the adjacency matrix, D its row sums and d the damping, one step is

    p' = (1 - d) * teleport + d * ((D^-1 A)^T p + (p on the sinks) * dangling)

These are equations 1 to 5 of Piccinotti et al., "Solving write conflicts in GPU-accelerated
graph computation", with any teleport and dangling vector in place of 1 / |V|. It takes only the
edges and weights from the engine, and no kernel, so the other variants can be held against it.
"""

import operator
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from nbpr.base.extras import require
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links, edge_targets

gb = require("graphblas", "graphblas")
# graphblas loads its parts on first touch, which two threads must not do at once.
Matrix, Vector = gb.Matrix, gb.Vector
# After gb.init("suitesparse-vanilla") there is no way to limit the threads.
Context = gb.ss.Context if gb.backend == "suitesparse" else None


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


@contextmanager
def _own_thread(threads: int) -> Iterator[Callable[[Callable[[], Any]], Any]]:
    """Give a function that runs GraphBLAS operations, on at most so many threads.

    GNU OpenMP keeps a team for each calling thread, and in a forked child waits for ever for the
    team that the parent left. A new thread has none, and takes its own with it when it ends.
    """
    run: Callable[[Callable[[], Any]], Any]
    with ExitStack() as stack:
        try:
            pool = stack.enter_context(futures.ThreadPoolExecutor(1, "nbpr-graphblas"))
            pool.submit(int)
        except RuntimeError:
            # No thread is to be had, as at exit. With one, OpenMP needs no team.
            run, threads = operator.call, 1
        else:
            run = partial(_result_of, pool)
        if Context is not None:
            stack.callback(run, run(lambda: Context(nthreads=threads)).disengage)
        yield run


def _result_of(pool: futures.Executor, operation: Callable[[], Any]) -> Any:
    return pool.submit(operation).result()


def propose(request: Request) -> Proposal:
    with _own_thread(request.options.threads) as run:
        steps = _steps(request)
        for sweep in range(1, request.budget + 1):
            ranks, change = run(steps.__next__)
            request.report(sweep, change)
            if change < request.target:
                break
        return Proposal(run(ranks.to_dense), sweep, change < request.target)
