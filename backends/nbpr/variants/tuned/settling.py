"""Settle a tiny edit by pushing the residual that it causes, which lies near the edited edges.

A push moves a vertex's residual, of either sign, into its score, and alpha times it into its
out-neighbours' residuals. Each round pushes the vertices that are above a threshold, in order. The
residual need not sum to 0, as a multiple of the teleport in it only scales the answer.
"""

from typing import NamedTuple, cast

import numpy as np

from nbpr.base.arrays import LANES, Flags, Floats, Floats2D
from nbpr.equation.problem import Walk
from nbpr.equation.request import Request
from nbpr.graph.changes import Changes
from nbpr.graph.links import Rows, along, length, out_edges, span
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.variants.parts.long_rows import inflow_from_ranks
from nbpr.variants.parts.rows import new_rank

# So many vertices are passed over at once, if they have little residual.
_BATCH = 4 * LANES
# At first, a vertex is pushed if its residual for each out-edge is so many times the norm's share.
_FIRST_THRESHOLD = 64.0
# The part of the graph that may be visited. That costs about as much as the sweeps that it saves.
_MOST_WORK = 0.3
# Residuals of both signs meet, and so shrink this many times faster than by 1 - alpha.
_CANCELLING = 4.0


class _State(NamedTuple):
    scores: Floats
    residual: Floats
    """With zeros to fill the last batch."""
    sums: Floats2D
    """For each batch, the norm and the sum of its residual."""
    is_stale: Flags
    """For each batch, whether those are out of date."""


@inline
def _find_residual(walk: Walk, outs: Rows, changes: Changes, state: _State) -> None:
    """Only for the vertices whose equation the edit has changed, which are marked first."""
    for source in changes.sources:
        for edge in span(outs.offsets, source):
            state.residual[outs.ends[edge]] = 1.0
    for target in changes.targets:
        state.residual[target] = 1.0
    sunk = 0.0
    for vertex in range(state.scores.size):
        sunk += state.scores[vertex] * (walk.edges.scale[vertex] == 0)
    for vertex in range(state.scores.size):
        if state.residual[vertex]:
            arriving = inflow_from_ranks(walk.edges, state.scores, vertex)
            state.residual[vertex] = new_rank(walk, vertex, arriving, sunk) - state.scores[vertex]
            state.is_stale[vertex // _BATCH] = 1


@inline
def _measure(state: _State) -> float:
    """The most that the residual's norm can be, once the scores are scaled to sum to 1."""
    norm = total = 0.0
    for batch in range(state.is_stale.size):
        if state.is_stale[batch]:
            sizes = signed = vectors.doubles(0)
            for first in range(batch * _BATCH, (batch + 1) * _BATCH, LANES):
                terms = vectors.load(state.residual, first)
                sizes, signed = sizes + vectors.magnitude(terms), signed + terms
            state.sums[batch, 0], state.sums[batch, 1] = vectors.total(sizes), vectors.total(signed)
            state.is_stale[batch] = 0
        norm, total = norm + state.sums[batch, 0], total + state.sums[batch, 1]
    return norm + abs(total)


@inline
def _push_round(walk: Walk, outs: Rows, state: _State, threshold: float) -> int:
    """Return the work done, in edges."""
    residual, work = state.residual, state.is_stale.size
    for batch in range(state.is_stale.size):
        if state.sums[batch, 0] <= threshold:
            continue
        work += _BATCH // 4
        for source in range(np.uint64(batch * _BATCH), np.uint64((batch + 1) * _BATCH)):
            pushed = residual[source]
            if abs(pushed) > threshold and abs(pushed) > threshold * length(outs.offsets, source):
                residual[source], state.is_stale[batch] = 0.0, 1
                state.scores[source] += pushed
                share = walk.alpha * pushed * walk.edges.scale[source]
                for edge in span(outs.offsets, source):
                    residual[outs.ends[edge]] += along(outs, edge, share)
                    state.is_stale[outs.ends[edge] // np.uint32(_BATCH)] = 1
                work += 4 + length(outs.offsets, source)
    return work


@kernel
def _push(walk: Walk, outs: Rows, changes: Changes, state: _State, target: float) -> None:
    """Stop at the target, or once it seems out of reach."""
    _find_residual(walk, outs, changes, state)
    size, norm, leak = state.scores.size + outs.ends.size, _measure(state), 1 - walk.alpha
    threshold, work_left = _FIRST_THRESHOLD * norm / size, _MOST_WORK * size
    # An edge takes about so much off the norm, which tells early if the work would be too much.
    while 0 < norm - target < work_left * threshold * leak * _CANCELLING:
        work_left -= _push_round(walk, outs, state, threshold)
        before, norm = norm, _measure(state)
        if before - norm < leak * before / 2:
            threshold /= 2


def push_residual(request: Request, target: float) -> Floats:
    """Improve the start, until the norm of the residual that the edit causes is ``target``."""
    links = request.problem.links
    changes, batches = cast(Changes, links.changes), -(-links.n // _BATCH)
    zeros = np.zeros(batches * _BATCH), np.zeros((batches, 2)), np.zeros(batches, np.uint8)
    state = _State(request.start.copy(), *zeros)
    _push(request.problem.walk, links.derived(out_edges), changes, state, target)
    return state.scores
