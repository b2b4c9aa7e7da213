"""Many personalized queries on one graph."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from nbpr import tuned
from nbpr.convergence import Convergence, checked_limits
from nbpr.graph import Graph, as_graph
from nbpr.problem import Distribution, Problem, distribution, make_problem
from nbpr.request import Progress
from nbpr.result import Result
from nbpr.solve import make_options


def pagerank_many(
    graph: Graph | Any,
    personalizations: Iterable[Distribution | None],
    *,
    alpha: float = 0.85,
    tol: float = 1e-6,
    max_iter: int = 1000,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Result]:
    """Yield one certified :class:`Result` for each personalization, in order.

    Sixteen queries at a time share each pass over the edges, so any number of them need only
    one block's memory. The arguments are those of :func:`pagerank`; ``progress`` gets the
    sweep and the worst estimate of the current block. A query that is bad or does not converge
    raises in its turn, after the results before it.
    """
    graph = as_graph(graph)
    shared = make_problem(graph, alpha, None, None)
    tol, max_iter = checked_limits(tol, max_iter)
    options = make_options(shared, threads, progress)
    if isinstance(personalizations, Mapping):
        raise ValueError("personalizations must be a sequence of queries, not a single mapping")
    queries = enumerate(personalizations)

    def begin(number: int, query: Distribution | None) -> Convergence:
        teleport = distribution(graph, f"personalization {number}", query, shared.teleport)
        problem = Problem(shared.links, shared.alpha, teleport, teleport)
        return Convergence(problem, options, teleport, tol, max_iter)

    def results() -> Iterator[Result]:
        while True:
            block: list[Convergence] = []
            failure = None
            try:
                # One at a time: an iterator may reuse its array for the next query.
                for number, query in islice(queries, tuned.BLOCK):
                    block.append(begin(number, query))
            except Exception as error:
                failure = error
            while pending := [solve for solve in block if solve.unfinished]:
                proposals = tuned.propose_many([solve.request() for solve in pending])
                for solve in pending:
                    solve.judge(proposals.pop(0))
            for solve in block:
                yield solve.converged_result("auto", graph.labels)
            if failure:
                raise failure
            if len(block) < tuned.BLOCK:
                return

    return results()
