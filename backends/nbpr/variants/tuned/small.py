"""Toy graphs, without kernels, so that a short script never loads LLVM.

The power method's residuals obey r' = alpha * r S, so a window of them costs one sweep each, and
carries rounding only in proportion to its own size. Each window ends with an extrapolation.

No sum depends on the order of its terms, so vertices that are alike by symmetry get the same bits.
"""

import math
from collections.abc import Callable

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Problem
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import edge_targets, sinks
from nbpr.variants.parts.extrapolation import RRE_WINDOW, extrapolate


def _make_matvec(problem: Problem) -> Callable[[Floats, float], Floats]:
    """Return the function x -> alpha * x S, where S also leads out of the sinks.

    Given the norm of x, it first rounds each flow so that all sums of them are exact.
    """
    links = problem.links
    sources = links.edges.sources.astype(np.intp)
    targets = links.derived(edge_targets).astype(np.intp)
    weighted, chances = links.edges.weights.size, problem.alpha * links.edges.scale
    if weighted:
        chances = chances[sources] * links.edges.weights
    stuck = links.derived(sinks)
    way_out = problem.alpha * problem.dangling

    def matvec(vector: Floats, norm: float) -> Floats:
        flows = (vector[sources] if weighted else vector) * chances
        if norm:
            flows += (pivot := math.ldexp(3, math.frexp(norm)[1]))
            flows -= pivot
        moved: Floats = np.bincount(targets, flows if weighted else flows[sources], links.n)  # type: ignore[assignment]
        return moved + vector[stuck].sum() * way_out if stuck.size else moved

    return matvec


def power_steps(request: Request) -> Proposal:
    matvec = _make_matvec(request.problem)
    restart = (1 - request.problem.alpha) * request.problem.teleport
    ranks = request.start
    for sweep in range(1, request.budget + 1):
        previous, ranks = ranks, matvec(ranks, 0) + restart
        change = float(np.abs(ranks - previous).sum())
        request.report(sweep, change)
        if change < request.target:
            return Proposal(ranks, sweep, True)
    return Proposal(ranks, request.budget, False)


def extrapolated_steps(request: Request) -> Proposal:
    problem = request.problem
    matvec = _make_matvec(problem)
    residuals = np.empty((RRE_WINDOW + 1, problem.links.n))
    correction = np.zeros(problem.links.n)
    if request.residual is None:
        restart = (1 - problem.alpha) * problem.teleport
        residuals[0], taken = matvec(request.start, 1) + restart - request.start, -1
    else:
        residuals[0], taken = request.residual, 0

    change = float(np.abs(residuals[0]).sum())
    for sweep in range(1, request.patient_budget + 1):
        taken += 1
        if taken:
            residuals[taken] = matvec(residuals[taken - 1], change)
        change = float(np.abs(residuals[taken]).sum())
        if taken == RRE_WINDOW and change >= request.target:
            shift, residual = extrapolate(residuals) or (0.0, residuals[-1])
            correction += residuals[:-1].sum(axis=0) + shift
            residuals[0], change, taken = residual, float(np.abs(residual).sum()), 0
        request.report(sweep, change)
        if change < request.target:
            break
    correction += residuals[: taken + 1].sum(axis=0)
    return Proposal(request.start + correction, sweep, change < request.target)
