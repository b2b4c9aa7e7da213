"""What happens between sweeps, for each query: whether it is done, its mix, and its balance.

The core must lose just the rank that it receives. Scaling each mix to that balance removes the
slowest error of in-place sweeps.

Every thread reads the same sums in the same order, so all decide alike with no more waiting.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Singles
from nbpr.runtime.compiler.jit import inline, subroutine
from nbpr.variants.tuned.iteration.anderson import (
    DEPTH,
    KEPT,
    AndersonState,
    choose_coefficients,
    of_query,
    restart,
)
from nbpr.variants.tuned.iteration.gauss_seidel import AX0_SUM, AX_SUM, RHS_SUM, SIZE, UPDATE_NORM

# Columns of a query's state. The leak of each record follows them, by age.
SETTLED, _DONE, _SUPPLY, _BASE_LEAKED, _MASS, _SIZE, _FIRST, _BEST, _STALE, _LEAKS = range(10)
STATE = _LEAKS + DEPTH
# What to do after a sweep.
GO_ON, FINISH, REFINE = range(3)

# Records without a gain of a tenth, after which a query that is well along has met its rounding,
# and after which any query is better handed back: the power method may be fast where this is not.
_PATIENCE, _LAST_PATIENCE = 8, 25
_WELL_ALONG = 1e-3
_ROUNDING = 2.0**-24


class Tolerances(NamedTuple):
    alpha: float
    budget: int
    target: float
    """The L1 change, as a part of the answer's mass, that should satisfy the certificate."""
    least_mass: float
    """That mass is at least this, and alpha times the core's."""
    floor: float
    """The relative change at which float32 has done its part."""
    rhs_scale: float
    """The factor by which the core is magnified."""


class ControllerState(NamedTuple):
    """One thread's own copy of the decisions."""

    states: Floats2D
    scale_minus_one: Singles
    """The part of each lane's estimate that must be added to it for balance."""
    mixer: AndersonState


@inline
def _total(sums: Floats, row: int, query: int, queries: int) -> float:
    total = 0.0
    for thread in range(sums.shape[0]):
        total += of_query(sums[thread, row], query, queries)
    return total


@inline
def _rescale(controller: ControllerState, query: int, leaked: float) -> float:
    state = controller.states[query]
    missing, whole = state[_SUPPLY] - leaked, state[_BASE_LEAKED] + leaked
    # A correction may have either sign, and so leave nothing that could be scaled.
    scale_minus_one = missing / whole if 0 < whole + missing < 1e7 * whole else 0.0
    for lane in range(query, LANES, len(controller.states)):
        controller.scale_minus_one[lane] = scale_minus_one
    return scale_minus_one


@subroutine
def begin(
    controller: ControllerState, sums: Floats, tolerances: Tolerances, refined: bool
) -> tuple[float, int]:
    """Take in a new source. Return its largest norm, and what to do."""
    queries, largest = len(controller.states), 0.0
    for query in range(queries):
        state = controller.states[query]
        state[_SUPPLY] = _total(sums, RHS_SUM, query, queries)
        state[_BASE_LEAKED] = _total(sums, AX0_SUM, query, queries)
        state[_FIRST], state[_BEST], state[_STALE] = 0, np.inf, 0
        restart(controller.mixer, query)
        scale_minus_one = _rescale(controller, query, _total(sums, AX_SUM, query, queries))
        state[_SIZE] = _total(sums, SIZE, query, queries) * (1 + scale_minus_one)
        if not refined:
            state[_MASS] = tolerances.rhs_scale * tolerances.least_mass
        change = _total(sums, UPDATE_NORM, query, queries) / state[_MASS]
        state[SETTLED] = state[_DONE] = change < tolerances.target if refined else change == 0
        largest = max(largest, change)
    return largest, _verdict(controller)


@inline
def _verdict(controller: ControllerState) -> int:
    verdict = FINISH
    for state in controller.states:
        if not state[_DONE]:
            return GO_ON
        if not state[SETTLED] and state[_STALE] < _LAST_PATIENCE:
            verdict = REFINE
    return verdict


@subroutine
def check_convergence(
    controller: ControllerState, sums: Floats, tolerances: Tolerances, record: int, refined: bool
) -> tuple[float, int]:
    """Take in a sweep. Return the largest change, and what to do."""
    queries, largest = len(controller.states), 0.0
    for query in range(queries):
        state, change = controller.states[query], _total(sums, UPDATE_NORM, query, queries)
        state[_FIRST] = max(state[_FIRST], change)
        if record >= 0:
            state[_SIZE] = _total(sums, SIZE, query, queries)
            if not refined:
                state[_MASS] = (
                    tolerances.rhs_scale * tolerances.least_mass + tolerances.alpha * state[_SIZE]
                )
            state[_STALE] += not state[_DONE]
            if change < 0.9 * state[_BEST]:
                state[_BEST], state[_STALE] = change, 0
        well_along = change < _WELL_ALONG * state[_FIRST]
        stuck = state[_STALE] >= (_PATIENCE if well_along else _LAST_PATIENCE)
        # Shares that no longer change may still be a rounding away from the answer.
        state[SETTLED] = max(change, _ROUNDING * state[_SIZE]) < tolerances.target * state[_MASS]
        # Written so that NaN ends the round too.
        if state[SETTLED] or stuck or not change > tolerances.floor * state[_SIZE]:
            state[_DONE] = True
        if record >= 0:
            _rescale(controller, query, _mix(controller, sums, query, change, tolerances.alpha))
        largest = max(largest, change / state[_MASS])
    return largest, _verdict(controller)


@inline
def _mix(
    controller: ControllerState, sums: Floats, query: int, change: float, alpha: float
) -> float:
    """Set a query's lanes of the amounts, and return the leak of its mix."""
    state, mixer, queries = controller.states[query], controller.mixer, len(controller.states)
    for age in range(KEPT, 0, -1):
        state[_LEAKS + age] = state[_LEAKS + age - 1]
    state[_LEAKS] = leaked = _total(sums, AX_SUM, query, queries)
    choose_coefficients(mixer, query, change, alpha, not state[_DONE])
    shift = 0.0
    for age in range(DEPTH):
        for lane in range(query, LANES, queries):
            mixer.coefficients[age, lane] = mixer.system[age, DEPTH]
        shift += mixer.coefficients[age, query] * (state[_LEAKS + age] - leaked)
    return leaked + shift
