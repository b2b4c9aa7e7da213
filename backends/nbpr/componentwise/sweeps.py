"""In-place sweeps in float64 that make every score accurate, however small, and its witness.

They only add, and follow the walk outwards from the large scores, so no error reaches a vertex
that is large beside its own score. The witness solves w = (1 - alpha) x + alpha * w S.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids
from nbpr.equation.certificate.componentwise import SMALLEST_PROVED
from nbpr.equation.problem import Walk
from nbpr.equation.request import Request
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, finish_sweep, stopped
from nbpr.variants.parts.rows import add_split, inflow

# Scores that are too small to prove are held here, clear of the slow subnormal numbers.
_HELD = SMALLEST_PROVED * 1e-10
# Once the witness changes by less than this part of the scores, it has all the slack it needs.
_WITNESS_TOL = 0.1


class _Vector(NamedTuple):
    values: Floats
    shares: Floats


@inline
def _sunk(walk: Walk, values: Floats) -> float:
    total = (0.0, 0.0)
    for vertex in range(values.size):
        total = add_split(total, values[vertex] * (walk.edges.scale[vertex] == 0))
    return total[0] + total[1]


@inline
def _update(walk: Walk, vector: _Vector, vertex: int, source: float, sunk: float) -> float:
    followed = inflow(walk.edges, vector.shares, vertex) + sunk * walk.dangling[vertex]
    value: float = max(walk.alpha * followed + (1 - walk.alpha) * source, _HELD)
    change: float = abs(value - vector.values[vertex])
    vector.values[vertex], vector.shares[vertex] = value, value * walk.edges.scale[vertex]
    return change


@kernel
def _sweep(
    control: Control,
    walk: Walk,
    order: Ids,
    scores: _Vector,
    witness: _Vector,
    budget: int,
    target: float,
) -> None:
    witness_update, spread = np.inf, 1.0
    for sweep in range(1, budget + 1):
        change, sunk = 0.0, _sunk(walk, scores.values)
        for vertex in order:
            step = _update(walk, scores, vertex, walk.teleport[vertex], sunk)
            change = max(change, step / scores.values[vertex])
        if max(witness_update, change) > _WITNESS_TOL * (1 - walk.alpha):
            witness_update, spread, sunk = 0.0, 1.0, _sunk(walk, witness.values)
            for vertex in order:
                score = scores.values[vertex]
                witness_update = max(
                    witness_update, _update(walk, witness, vertex, score, sunk) / score
                )
                spread = max(spread, witness.values[vertex] / score)
        finish_sweep(control, sweep, change * spread)
        witness_converged = witness_update <= _WITNESS_TOL * (1 - walk.alpha)
        if stopped(control) or (
            witness_converged and (change * spread < target or change < 2.0**-50)
        ):
            return


def sweep_until(request: Request, order: Ids, scores: Floats, witness: Floats) -> int:
    """Sweep the vertices in ``order`` until the relative change is on target. Count the sweeps."""
    scale = request.problem.links.edges.scale
    vectors = (_Vector(values, values * scale) for values in (scores, witness))
    arguments = (request.problem.walk, order, *vectors, request.budget, request.target)
    return team.supervise(_sweep, 1, arguments, request.report)[0]
