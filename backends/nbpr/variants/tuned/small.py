"""Small graphs, in NumPy alone, so that a short script never loads LLVM.

The power method's changes obey r' = alpha * r S, so a run of them costs one sweep each and
carries rounding only in proportion to its own size. After each run, least squares finds the
mix of the iterates with the smallest change (reduced rank extrapolation). The mix is kept only
if it beats the last iterate in L1, so this is never slower than the power method.
"""

from collections.abc import Callable

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Problem
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import edge_targets, sinks

_RUN = 10


def _follower(problem: Problem) -> Callable[[Floats], Floats]:
    """Return the function x -> alpha * x S, where S also leads out of the sinks."""
    links = problem.links
    sources = links.edges.sources.astype(np.intp)
    targets = links.derived(edge_targets).astype(np.intp)
    chances = problem.alpha * links.edges.scale[sources]
    if links.edges.weights.size:
        chances *= links.edges.weights
    stuck = links.derived(sinks)
    way_out = problem.alpha * problem.dangling

    def follow(vector: Floats) -> Floats:
        moved: Floats = np.bincount(targets, vector[sources] * chances, links.n)  # type: ignore[assignment]
        return moved + vector[stuck].sum() * way_out if stuck.size else moved

    return follow


def power_steps(request: Request) -> Proposal:
    """The power method itself."""
    follow = _follower(request.problem)
    restart = (1 - request.problem.alpha) * request.problem.teleport
    ranks = request.start
    for sweep in range(1, request.budget + 1):
        previous, ranks = ranks, follow(ranks) + restart
        change = float(np.abs(ranks - previous).sum())
        request.report(sweep, change)
        if change < request.target:
            return Proposal(ranks, sweep, True)
    return Proposal(ranks, request.budget, False)


def extrapolated_steps(request: Request) -> Proposal:
    """The power method, with an extrapolation after each run of steps."""
    problem = request.problem
    follow = _follower(problem)
    residuals = np.empty((_RUN + 1, problem.links.n))
    correction = np.zeros(problem.links.n)
    if request.residual is None:
        restart = (1 - problem.alpha) * problem.teleport
        residuals[0] = follow(request.start) + restart - request.start
        taken = -1
    else:
        residuals[0] = request.residual
        taken = 0

    for sweep in range(1, request.budget + 1):
        taken += 1
        if taken:
            residuals[taken] = follow(residuals[taken - 1])
        change = float(np.abs(residuals[taken]).sum())
        if taken == _RUN and change >= request.target:
            advance, residuals[0], change = _extrapolate(residuals, change)
            correction += advance
            taken = 0
        request.report(sweep, change)
        if change < request.target:
            break
    correction += residuals[: taken + 1].sum(axis=0)
    return Proposal(request.start + correction, sweep, change < request.target)


def _extrapolate(residuals: Floats, change: float) -> tuple[Floats, Floats, float]:
    """Return the best advance that a run allows, the residual there, and its norm."""
    steps, last = residuals[:-1], residuals[-1]
    effects = steps - residuals[1:]
    amounts = np.linalg.lstsq(effects.T, last, rcond=1e-10)[0]
    mixed = last - amounts @ effects
    mixed_change = float(np.abs(mixed).sum())
    if mixed_change < change:
        return (1 + amounts) @ steps, mixed, mixed_change
    return steps.sum(axis=0), last, change
