"""The entry point: validate the arguments, and run a variant until its answer is certified."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nbpr.base.checks import ignores_missing
from nbpr.equation.choices import checked_choices, checked_limits
from nbpr.equation.distributions import Distribution, first_guess
from nbpr.equation.problem import make_problem
from nbpr.equation.request import Progress, make_options
from nbpr.equation.solver import CertifiedSolver
from nbpr.faults import Crash, Stall
from nbpr.graph import Graph, as_graph
from nbpr.result import Result
from nbpr.runtime.compiler.loading import loading
from nbpr.variants import find_variant


def pagerank(
    graph: Graph | Any,
    *,
    alpha: float = 0.85,
    personalization: Distribution | None = None,
    dangling: Distribution | None = None,
    start: Distribution | Result | None = None,
    tol: float = 1e-6,
    rtol: float | None = None,
    max_iter: int = 1000,
    iterations: int | None = None,
    variant: str = "auto",
    threads: int | None = None,
    schedule: str | None = None,
    reduce: Iterable[str] = (),
    perforate: float | None = None,
    faults: Iterable[Stall | Crash] = (),
    progress: Progress | None = None,
    missing: str = "error",
) -> Result:
    """Rank the vertices of a :class:`Graph` or a square matrix, to a proven L1 error.

    Each of the three vectors is an array of n, a row or column (sparse or dense), a mapping from
    label to value, or a set of labels; nbpr normalises them.

    :param alpha: the chance that the walk follows an edge, from 0 to 1. At 1 no bound exists,
        and ``tol`` limits the L1 change of a step.
    :param personalization: where the walk restarts; uniform by default.
    :param dangling: where the walk goes from a sink; ``personalization`` by default.
    :param start: the first guess; ``personalization`` by default. It may be the answer for an
        earlier version of the graph, which is matched by label.
    :param tol: the L1 error allowed.
    :param rtol: also prove that every score is within this part of its true value.
    :param max_iter: the most sweeps over the edges.
    :param iterations: take exactly this many synchronous steps, and return whatever the bound.
    :param variant: a name from :data:`VARIANTS`.
    :param threads: the most threads to use. The default suits the machine and the graph.
    :param schedule: how the threads share the work: ``"static"`` or ``"dynamic"``.
    :param reduce: exact shortcuts: any of ``"identical"``, ``"chains"`` and ``"components"``.
    :param perforate: freeze a vertex once its relative change is below this. The result's bound
        is still true, but may exceed ``tol``.
    :param faults: stalls and crashes to inject, from :mod:`nbpr.faults`.
    :param progress: called on the caller's thread with the sweep and the estimated error.
    :param missing: ``"ignore"`` passes over labels in the three vectors that are not vertices,
        unless all of a vector's are so.
    :raises NotConverged: if the sweeps run out, or float64 cannot certify ``tol`` or ``rtol``.
    :raises WorkerFailed: if an injected crash leaves the variant unable to finish.
    :raises ValueError: for a bad argument, or one that the variant does not take.
    """
    graph, ignoring = as_graph(graph), ignores_missing(missing)
    problem = make_problem(graph, alpha, personalization, dangling, ignoring)
    first = problem.teleport
    if start is not None:
        first = first_guess(graph, start, first, ignoring)
    tol, max_iter = checked_limits(tol, max_iter)
    given = checked_choices(iterations, rtol, schedule, reduce, perforate, faults, problem.alpha)
    chosen = find_variant(variant, given)
    if problem.alpha == 1 and "iterations" not in chosen.takes:
        raise ValueError(f"variant {variant!r} does not take alpha=1, as it is not synchronous")
    options = make_options(problem, threads, progress, given)
    if problem.links.n == 0:
        relative = np.inf if rtol is None else 0.0
        return Result(np.empty(0), 0.0, True, 0, variant, graph._labels, relative_bound=relative)

    propose = chosen.load()
    if "reduce" in given:
        with loading():
            from nbpr.reductions import Reduced
        propose = Reduced(propose, given["reduce"])
    if "iterations" in given:
        solve = CertifiedSolver(problem, options, first, tol, given["iterations"])
        solve.take_steps(propose)
        return solve.stepped_result(variant, graph._labels)
    if "rtol" in given:
        with loading():
            from nbpr.componentwise.solver import ComponentwiseSolver
        solve = ComponentwiseSolver(problem, options, first, tol, max_iter, rtol=given["rtol"])
    else:
        bound = start.error_bound if isinstance(start, Result) else np.inf
        solve = CertifiedSolver(problem, options, first, tol, max_iter, chosen.returns_step, bound)
    solve.finish(propose)
    return solve.converged_result(variant, graph._labels)
