"""Many personalized queries on one graph."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from nbpr.base.checks import ignores_missing
from nbpr.equation.certificate import Certificate
from nbpr.equation.choices import checked_limits
from nbpr.equation.distributions import Distribution, distribution, each_query
from nbpr.equation.problem import Problem, make_problem
from nbpr.equation.request import Progress, Proposal, Request, make_options
from nbpr.equation.solver import CertifiedSolver
from nbpr.errors import NotConverged
from nbpr.graph import Graph, as_graph
from nbpr.result import Result
from nbpr.runtime.compiler.loading import loading
from nbpr.variants import tuned


def _answers(requests: list[Request]) -> Iterable[tuple[Proposal, Certificate | None]]:
    """A block is certified as it was solved: side by side."""
    if not tuned.suits_block(requests):
        return ((tuned.propose(request), None) for request in requests)
    with loading():
        from nbpr.equation.certificate.block import certify_block
    proposals, problems = tuned.propose_block(requests), [request.problem for request in requests]
    scores = [proposal.scores for proposal in proposals]
    return zip(proposals, certify_block(problems, scores, requests[0].options.threads), strict=True)


def _finish(block: dict[int, CertifiedSolver], graph: Graph) -> list[Result | Exception]:
    """Empty the block. Each query gives up its memory as it ends, for the next one to use."""
    outcomes: dict[int, Result | Exception] = {}

    def conclude(number: int) -> None:
        if not block[number].unfinished:
            try:
                outcomes[number] = block.pop(number).converged_result("auto", graph._labels)
            except NotConverged as error:
                outcomes[number] = error

    for number in [*block]:
        conclude(number)
    while numbers := [*block]:
        answers = _answers([solve.request() for solve in block.values()])
        for number, answer in zip(numbers, answers, strict=True):
            block[number].accept(*answer)
            conclude(number)
    return [outcomes[number] for number in sorted(outcomes)]


def pagerank_many(
    graph: Graph | Any,
    personalizations: Iterable[Distribution | None],
    *,
    alpha: float = 0.85,
    tol: float = 1e-6,
    max_iter: int = 1000,
    threads: int | None = None,
    progress: Progress | None = None,
    missing: str = "error",
) -> Iterator[Result]:
    """Yield one certified :class:`Result` for each personalization, in order.

    A sparse matrix gives a query in each row. Queries are solved sixteen at a time, so any number
    of them need only one block's memory. The arguments are those of :func:`pagerank`; ``progress``
    gets the sweeps of each block or query. A query that is bad or does not converge raises in its
    turn, after the results before it.
    """
    graph, ignoring = as_graph(graph), ignores_missing(missing)
    shared = make_problem(graph, alpha, None, None)
    tol, max_iter = checked_limits(tol, max_iter)
    options = make_options(shared, threads, progress)
    queries = enumerate(each_query(personalizations))

    def begin(number: int, query: Distribution | None) -> CertifiedSolver:
        teleport = distribution(
            graph, f"personalization {number}", query, shared.teleport, ignoring
        )
        problem = Problem(shared.links, shared.alpha, teleport, teleport)
        return CertifiedSolver(problem, options, teleport, tol, max_iter, return_step=True)

    def results() -> Iterator[Result]:
        for number, query in () if graph.n else queries:
            distribution(graph, f"personalization {number}", query, shared.teleport, ignoring)
            yield Result(shared.teleport.copy(), 0.0, True, 0, "auto", graph._labels)
        while True:
            block: dict[int, CertifiedSolver] = {}
            failures = []
            try:
                # One at a time: an iterator may reuse its array for the next query.
                for number, query in islice(queries, tuned.BLOCK):
                    block[number] = begin(number, query)
            except Exception as error:
                failures.append(error)
            is_last = len(block) < tuned.BLOCK
            for outcome in [*_finish(block, graph), *failures]:
                if isinstance(outcome, Exception):
                    raise outcome
                yield outcome
            if is_last:
                return

    return results()
