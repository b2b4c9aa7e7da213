"""The entry point: validate, let a variant propose, certify, and resume until the bound is met."""

import math
from typing import Any

import numpy as np

from nbpr.arrays import Floats
from nbpr.certify import Certificate, certify, problem_allowance
from nbpr.checks import real_number, whole_number
from nbpr.errors import NotConverged
from nbpr.graph import Graph, as_graph
from nbpr.problem import Distribution, Problem, distribution, make_problem
from nbpr.request import Options, Progress, Propose, Request
from nbpr.result import Result
from nbpr.runtime.cpus import choose_threads
from nbpr.variants import find_variant

# Kernels count sweeps in 64 bits; no solve lives to take more than this.
MOST_SWEEPS = 2**31 - 1

# Give up when this many proposals in a row fail to improve on the best.
_PATIENCE = 4


def pagerank(
    graph: Graph | Any,
    *,
    alpha: float = 0.85,
    personalization: Distribution | None = None,
    dangling: Distribution | None = None,
    start: Distribution | None = None,
    tol: float = 1e-6,
    max_iter: int = 1000,
    iterations: int | None = None,
    variant: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Rank the vertices of a :class:`Graph` or a SciPy sparse matrix, to a proven L1 error.

    The three vectors are arrays of n or mappings from label to value; nbpr normalises them.

    :param alpha: the chance that the walk follows an edge, from 0 to 1. At 1 no bound exists,
        and ``tol`` limits the L1 change of a step.
    :param personalization: where the walk restarts; uniform by default.
    :param dangling: where the walk goes from a sink; ``personalization`` by default.
    :param start: the first guess; ``personalization`` by default.
    :param tol: the L1 error allowed.
    :param max_iter: the most sweeps over the edges.
    :param iterations: take exactly this many synchronous steps, and return whatever the bound.
    :param variant: a name from :data:`VARIANTS`.
    :param threads: the most threads to use. The default suits the machine and the graph.
    :param progress: called on the caller's thread with the sweep and the estimated error.
    :raises NotConverged: if the sweeps run out, or ``tol`` is below what float64 can certify.
    :raises ValueError: for a bad argument, or one that the variant does not take.
    """
    graph = as_graph(graph)
    problem = make_problem(graph, alpha, personalization, dangling)
    first = distribution(graph, "start", start, problem.teleport)
    tol, max_iter = checked_limits(tol, max_iter)
    if iterations is not None:
        iterations = whole_number("iterations", iterations, 0, MOST_SWEEPS)
    options = make_options(problem, threads, progress)
    chosen = find_variant(variant, iterations=iterations)
    if graph.n == 0:
        return Result(np.empty(0), 0.0, True, 0, variant, graph.labels)

    propose = chosen.load()
    if iterations is None:
        certificate, sweeps = converge(propose, problem, options, first, tol, max_iter)
    else:
        if iterations:
            first = propose(Request(problem, options, first, iterations, 0.0, plain=True)).scores
        certificate, sweeps = certify(problem, first, options.threads), iterations
    result = make_result(graph, problem, certificate, tol, sweeps, variant)
    if not result.converged and iterations is None:
        raise not_converged(problem, result, tol, max_iter)
    return result


def checked_limits(tol: float, max_iter: int) -> tuple[float, int]:
    """Validate the two limits that end a solve."""
    return real_number("tol", tol, 0), min(whole_number("max_iter", max_iter, 0), MOST_SWEEPS)


def make_options(problem: Problem, threads: int | None, progress: Progress | None) -> Options:
    """Validate the choices of how to solve."""
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be callable, not {progress!r}")
    return Options(choose_threads(threads, problem.links.size), progress)


def residual_target(problem: Problem, tol: float) -> tuple[float, bool]:
    """Return the L1 change that would meet ``tol``, and whether any change would.

    If none would, the target is one near the floor, so that the caller still gets a good answer.
    """
    rounding = problem_allowance(problem)
    target = tol if problem.alpha == 1 else tol * (1 - problem.alpha) - rounding
    return (min(target, 2.0), True) if target > 0 else (4 * rounding, False)


def converge(
    propose: Propose, problem: Problem, options: Options, start: Floats, tol: float, max_iter: int
) -> tuple[Certificate, int]:
    """Resume a variant until ``tol`` is met, or cannot be. Return the best, and the sweeps."""
    if max_iter == 0:
        return certify(problem, start, options.threads), 0
    alpha = problem.alpha
    goal, reachable = residual_target(problem, tol)
    target, done, setbacks = goal, 0, 0
    best: Certificate | None = None
    while True:
        budget = min(max_iter - done, _sweeps_needed(alpha, target))
        residual = None if best is None else best.residual
        plain = alpha == 1 or setbacks > 1
        proposal = propose(Request(problem, options, start, budget, target, done, residual, plain))
        done += proposal.sweeps
        latest = certify(problem, proposal.scores, options.threads)
        setbacks = 0 if best is None or latest.change < 0.9 * best.change else setbacks + 1
        if best is None or latest.change < best.change:
            best = latest
        finished = best.meets(tol, alpha) or (not reachable and best.change <= goal)
        if finished or done >= max_iter or setbacks >= _PATIENCE:
            return best, done
        if proposal.settled:
            target *= max(0.01, min(0.5, goal / latest.change)) if latest.change else 0.5
        start = best.scores


def _sweeps_needed(alpha: float, target: float) -> int:
    """Twice what the power method can need. A variant that is still going is stuck on rounding."""
    if alpha == 1:
        return MOST_SWEEPS
    return 16 + 2 * math.ceil(math.log(target / 2) / math.log(max(alpha, 1e-3)))


def make_result(
    graph: Graph, problem: Problem, certificate: Certificate, tol: float, sweeps: int, variant: str
) -> Result:
    """Wrap a certificate for the caller."""
    converged = certificate.meets(tol, problem.alpha)
    return Result(certificate.scores, certificate.bound, converged, sweeps, variant, graph.labels)


def not_converged(problem: Problem, result: Result, tol: float, max_iter: int) -> NotConverged:
    """Say why ``tol`` was not met."""
    reached = f"the error bound is {result.error_bound:.3g} after {result.iterations} sweeps"
    if problem.alpha == 1:
        reached = f"at alpha=1 a step still changes more than that after {result.iterations} sweeps"
    if result.iterations >= max_iter and residual_target(problem, tol)[1]:
        cause = f"tol={tol:g} was not reached within max_iter={max_iter}"
    else:
        cause = f"tol={tol:g} is below what float64 can certify for this problem"
    return NotConverged(f"{cause}: {reached}", result)
