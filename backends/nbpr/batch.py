"""Many personalized queries on one graph."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from itertools import islice
from typing import Any

from nbpr.equation.convergence import Convergence, checked_limits
from nbpr.equation.problem import Distribution, Problem, distribution, make_problem
from nbpr.equation.request import Options, Progress, make_options
from nbpr.graph import Graph, as_graph
from nbpr.result import Result
from nbpr.runtime.threads.placement import confine, seats
from nbpr.variants import tuned


class _InStep:
    """Solves a block on the caller's team: in the lanes of one sweep, or one after another."""

    def __init__(self, options: Options, in_lanes: bool) -> None:
        self.options, self._in_lanes = options, in_lanes

    def finish(self, block: list[Convergence]) -> None:
        while self._in_lanes and (pending := [solve for solve in block if solve.unfinished]):
            proposals = tuned.propose_many([solve.request() for solve in pending])
            for solve in pending:
                solve.judge(proposals.pop(0))
        for solve in block:
            solve.finish(tuned.propose)


class _ThreadEach:
    """Solves the queries of a block at once. They meet at no barrier, and share no cache line."""

    def __init__(self, options: Options) -> None:
        self._progress, self._workers = options.progress, min(options.threads, tuned.BLOCK)
        self.options = Options(options.threads // self._workers, self._note)
        self._reports: deque[tuple[int, float]] = deque()
        self._abandoned = False

    def _note(self, sweep: int, error: float) -> None:
        if self._abandoned:
            raise CancelledError
        self._reports.append((sweep, error))

    def finish(self, block: list[Convergence]) -> None:
        # These threads last one block, and what they start inherits their cores.
        free = seats(self._workers)
        with ThreadPoolExecutor(
            self._workers, "nbpr-query", lambda: confine(0, free.pop().waking)
        ) as pool:
            try:
                for _ in pool.map(lambda solve: solve.finish(tuned.propose), block):
                    while self._reports:
                        report = self._reports.popleft()
                        if self._progress is not None:
                            self._progress(*report)
            except BaseException:
                # Ctrl-C must not wait for the running queries to converge.
                self._abandoned = True
                pool.shutdown(cancel_futures=True)
                raise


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

    Queries are solved sixteen at a time, in SIMD lanes or on a thread each, so any number of them
    need only one block's memory. The arguments are those of :func:`pagerank`; ``progress`` gets
    the sweeps of each block or query. A query that is bad or does not converge
    raises in its turn, after the results before it.
    """
    graph = as_graph(graph)
    shared = make_problem(graph, alpha, None, None)
    tol, max_iter = checked_limits(tol, max_iter)
    options = make_options(shared, threads, progress)
    if isinstance(personalizations, Mapping):
        raise ValueError("personalizations must be a sequence of queries, not a single mapping")
    queries = enumerate(personalizations)
    in_lanes = tuned.suits_blocks(shared.links)
    apart = options.threads > 1 and not shared.links.small and not in_lanes
    solver = _ThreadEach(options) if apart else _InStep(options, in_lanes)

    def begin(number: int, query: Distribution | None) -> Convergence:
        teleport = distribution(graph, f"personalization {number}", query, shared.teleport)
        problem = Problem(shared.links, shared.alpha, teleport, teleport)
        return Convergence(problem, solver.options, teleport, tol, max_iter)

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
            solver.finish(block)
            for solve in block:
                yield solve.converged_result("auto", graph.labels)
            if failure:
                raise failure
            if len(block) < tuned.BLOCK:
                return

    return results()
