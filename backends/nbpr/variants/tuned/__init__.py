"""The default variant, which picks its method by the size and the shape of the graph.

Its methods solve y = source + alpha * y P, in which rank that reaches a sink is lost. With the
restarts as the source, that is PageRank up to scale. With a residual, it is a correction.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

import nbpr.graph.links
from nbpr.base.arrays import LANES, Floats
from nbpr.equation.problem import uniform
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import sinks
from nbpr.runtime.compiler.loading import loading
from nbpr.variants.tuned import small

# Queries that are solved side by side, and the fewest for which that beats one after another.
BLOCK = LANES
FEWEST_TOGETHER = 10
# A block takes about 900 bytes a vertex. Beyond this size, only a dense graph gets one.
_ALWAYS_ROOM = 2_000_000
_EDGES_PER_VERTEX_FOR_ROOM = 12

# Above this, float32 cannot tell alpha from 1 well enough to make progress.
_LARGEST_ALPHA = 1 - 1e-6
# Only NumPy's path keeps every symmetry, so symmetric graphs take it up to this multiple of SMALL.
_SYMMETRIC_REACH = 4

_Solver = Callable[[Sequence[Request], Floats], list[Proposal]]


def propose(request: Request) -> Proposal:
    return _method(request)(request)


def suits_block(requests: Sequence[Request]) -> bool:
    """For up to ``BLOCK`` requests that differ only in their personalization."""
    links = requests[0].problem.links
    room = links.n <= max(_ALWAYS_ROOM, len(links.edges.sources) / _EDGES_PER_VERTEX_FOR_ROOM)
    kinds = {(_method(request), request.residual is None) for request in requests}
    alike = len(kinds) == 1 and kinds.pop()[0] is _gauss_seidel
    return room and alike and len(requests) >= FEWEST_TOGETHER


def propose_block(requests: list[Request]) -> list[Proposal]:
    with loading():
        from nbpr.variants.tuned.blocked import solve_block
    return _solve_or_correct(solve_block, requests)


def _method(request: Request) -> Callable[[Request], Proposal]:
    links, alpha, teleport, _ = request.problem
    if request.power_method:
        return small.power_steps if links.small else _power_steps
    fresh = request.residual is None
    if fresh and request.start is not teleport:
        return _check_start
    if links.small:
        acyclic = links.derived(small.topological_order) is not None
        return _forward_substitution if acyclic else small.extrapolated_steps
    with loading():
        from nbpr.variants.tuned import probes
    if teleport is links.derived(uniform):
        if fresh and links.derived(probes.is_doubly_stochastic):
            return _check_start
        modest = links.size <= _SYMMETRIC_REACH * nbpr.graph.links.SMALL
        if (
            modest
            and not links.derived(probes.backward_walks_end)
            and links.derived(probes.has_few_vertex_classes)
        ):
            return small.extrapolated_steps
    return _gauss_seidel if alpha <= _LARGEST_ALPHA else _power_steps


def _check_start(request: Request) -> Proposal:
    """Let the certificate's step be the first sweep: a start may already be good enough."""
    request.report(1, 1 - request.problem.alpha)
    return Proposal(request.start, 1, False)


def _power_steps(request: Request) -> Proposal:
    with loading():
        from nbpr.variants import barrier
    return barrier.propose(request)


def _forward_substitution(request: Request) -> Proposal:
    return _with_dangling_correction(small.forward_substitution, request)


def _gauss_seidel(request: Request) -> Proposal:
    return _with_dangling_correction(_solve_pseudorank, request)


def _solve_pseudorank(requests: Sequence[Request], ranks: Floats) -> list[Proposal]:
    with loading():
        from nbpr.variants.tuned.triangular import solve_pseudorank
    return solve_pseudorank(requests, ranks)


def _solve_or_correct(solve: _Solver, requests: list[Request]) -> list[Proposal]:
    """Solve for the restarts, or else correct the starts by their residuals."""
    links, alpha, _, _ = requests[0].problem
    ranks = np.empty((1 if len(requests) == 1 else BLOCK, links.n))
    for row, request in zip(ranks, requests, strict=False):
        if request.residual is None:
            np.multiply(request.problem.teleport, 1 - alpha, out=row)
        else:
            row[:] = request.residual
    ranks[len(requests) :] = 0
    proposals = solve(requests, ranks)
    for row, request in zip(ranks, requests, strict=False):
        if request.residual is not None:
            row += request.start
    return proposals


def _with_dangling_correction(solve: _Solver, request: Request) -> Proposal:
    """If sinks do not lead where the teleport does, what they lose enters a second system."""
    links, alpha, _, dangling = request.problem
    ends = links.derived(sinks)
    [main] = _solve_or_correct(solve, [request])
    sunk = float(main.scores[ends].sum()) if not request.problem.conserving else 0.0
    if request.residual is not None and sunk:
        sunk -= float(request.start[ends].sum())
    if not sunk:
        return main

    # The second system's sweeps run beside the first's, so only those beyond them are told.
    def report(sweep: int, error: float) -> None:
        if request.options.progress is not None and sweep > request.done + main.sweeps:
            request.options.progress(sweep, error)

    options = replace(request.options, progress=request.options.progress and report)
    target = min(request.target / 2 * max(1, (1 - alpha) / abs(sunk)), 0.01)
    second = replace(request, options=options, residual=None, target=target)
    [detour] = solve([second], (1 - alpha) * dangling[None])
    scores = main.scores + detour.scores * (alpha / (1 - alpha) * sunk / detour.scores.sum())
    return Proposal(
        scores, max(main.sweeps, detour.sweeps), main.reached_target and detour.reached_target
    )
