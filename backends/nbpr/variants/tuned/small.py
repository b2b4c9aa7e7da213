"""Small graphs, without kernels, so that a short script never loads LLVM.

The power method's changes obey r' = alpha * r S, so a run of them costs one sweep each and
carries rounding only in proportion to its own size. After each run, least squares finds the
mix of the iterates with the smallest change (reduced rank extrapolation). The mix is kept only
if it beats the last iterate in L1, so this is never slower than the power method.

No sum depends on the order of its terms, so vertices that are alike by symmetry get the same bits.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Problem
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links, edge_targets, sinks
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
    """The power method itself."""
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
    """The power method, with an extrapolation after each run of steps."""
    problem = request.problem
    matvec = _make_matvec(problem)
    residuals = np.empty((RRE_WINDOW + 1, problem.links.n))
    correction = np.zeros(problem.links.n)
    if request.residual is None:
        restart = (1 - problem.alpha) * problem.teleport
        residuals[0] = matvec(request.start, 1) + restart - request.start
        taken = -1
    else:
        residuals[0] = request.residual
        taken = 0

    change = float(np.abs(residuals[0]).sum())
    for sweep in range(1, request.budget + 1):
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


def topological_order(links: Links) -> list[int] | None:
    """The vertices, each after all others that lead to it; or None if there is a longer cycle."""
    sources = links.edges.sources
    waiting = np.bincount(sources[sources != links.derived(edge_targets)], minlength=links.n)
    order: list[int] = np.flatnonzero(waiting == 0).tolist()
    offsets, tails, counts = (array.data for array in (links.edges.offsets, sources, waiting))
    for vertex in order:
        for source in tails[offsets[vertex] : offsets[vertex + 1]]:
            counts[source] -= 1
            if counts[source] == 0:
                order.append(source)
    return order[::-1] if len(order) == links.n else None


def forward_substitution(requests: Sequence[Request], sources: Floats) -> list[Proposal]:
    """Solve y = source + alpha * y P in place and in one pass, for a single row."""
    [request], [source] = requests, sources
    links, alpha = request.problem.links, request.problem.alpha
    offsets, tails, weights, scale = links.edges
    targets = links.derived(edge_targets)
    chances = alpha * scale[tails] * (weights if weights.size else 1.0)
    kept = 1 - np.bincount(targets, chances * (tails == targets), links.n)
    chances = chances * (tails != targets) / kept[targets]
    ranks, cuts, ends, gains = (
        (source / kept).tolist(),
        offsets.tolist(),
        tails.tolist(),
        chances.tolist(),
    )
    for vertex in links.derived(topological_order) or ():
        row = range(cuts[vertex], cuts[vertex + 1])
        ranks[vertex] += math.fsum([ranks[ends[edge]] * gains[edge] for edge in row])
    request.report(1, 0.0)
    source[:] = ranks
    return [Proposal(source, 1, True)]
