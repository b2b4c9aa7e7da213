"""When a query is done: its update is small enough, or float32 has done its part, or it stagnates.

None of this is trusted. The certificate judges the outcome, and asks for more if it must.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.records import PerQuery, Record
from nbpr.equation.request import LEAST_PROGRESS
from nbpr.runtime.compiler.jit import inline
from nbpr.variants.tuned.iteration.system import Sums

# Anderson steps without progress, after which a query that is well along has met its rounding, and
# after which any query is better handed back: another method may be fast where this is not.
_MAX_STALLED_LATE, _MAX_STALLED = 8, 25
_WELL_ALONG = 1e-3
_FLOAT32_ROUNDING = 2.0**-24
# The relative update at which the sweeps hand over to a refinement, and the least that they reach.
_REFINE_AT = 1e-6
_FLOAT32_FLOOR = 2e-7
# The residual after a sweep is at most alpha times its update, and is mostly below this part of it.
_RESIDUAL_PER_UPDATE = 0.75


class Goal(NamedTuple):
    """What the requests ask, as a kernel takes it."""

    alpha: float
    max_sweeps: int
    target: float
    least_norm: float
    """No answer has a smaller norm."""
    rhs_scale: float
    rescales: bool


class Tolerances(NamedTuple):
    max_sweeps: int
    tol: float
    """The update, as a part of the whole answer's norm, that should satisfy the certificate."""
    least_norm: float
    """That norm is at least this, plus alpha times the core's."""
    float32_floor: float
    """The update, as a part of the iterate, at which float32 has done its part."""


class Monitor(Record):
    reached_target: PerQuery
    done: PerQuery
    answer_norm: PerQuery
    x_norm: PerQuery
    largest_update: PerQuery
    least_update: PerQuery
    stalled: PerQuery


@inline
def make_tolerances(goal: Goal) -> Tolerances:
    tol = goal.target / (_RESIDUAL_PER_UPDATE * goal.alpha + 1e-9)
    floor = _FLOAT32_FLOOR if tol > _FLOAT32_FLOOR else _REFINE_AT
    return Tolerances(goal.max_sweeps, tol, goal.least_norm * goal.rhs_scale, floor)


@inline
def restart(state: Monitor, queries: int, totals: Sums, tol: float) -> None:
    """Take in a new right-hand side. A query is done already if that is within ``tol``."""
    for query in range(queries):
        state.largest_update[query], state.least_update[query], state.stalled[query] = 0, np.inf, 0
        state.x_norm[query] = totals.x_norm[query]
        small = totals.update_norm[query] <= tol * state.answer_norm[query]
        state.reached_target[query] = state.done[query] = small


@inline
def note_progress(state: Monitor, queries: int, totals: Sums) -> None:
    """At each Anderson step."""
    for query in range(queries):
        state.x_norm[query] = totals.x_norm[query]
        state.stalled[query] += not state.done[query]
        if totals.update_norm[query] < LEAST_PROGRESS * state.least_update[query]:
            state.least_update[query], state.stalled[query] = totals.update_norm[query], 0


@inline
def check_convergence(state: Monitor, queries: int, totals: Sums, tolerances: Tolerances) -> None:
    """After each sweep."""
    for query in range(queries):
        update, x_norm = totals.update_norm[query], state.x_norm[query]
        state.largest_update[query] = max(state.largest_update[query], update)
        well_along = update < _WELL_ALONG * state.largest_update[query]
        stagnated = state.stalled[query] >= (_MAX_STALLED_LATE if well_along else _MAX_STALLED)
        # Shares that no longer change may still be a rounding away from the answer.
        unsure = max(update, _FLOAT32_ROUNDING * x_norm)
        state.reached_target[query] = reached = unsure < tolerances.tol * state.answer_norm[query]
        # Written so that NaN ends the iteration too.
        if reached or stagnated or not update > tolerances.float32_floor * x_norm:
            state.done[query] = True


@inline
def relative_update(state: Monitor, queries: int, totals: Sums) -> float:
    """The largest of any query, as a part of its answer."""
    largest = 0.0
    for query in range(queries):
        largest = max(largest, totals.update_norm[query] / state.answer_norm[query])
    return largest


@inline
def goes_on(state: Monitor, queries: int) -> bool:
    return bool(state.done[:queries].sum() < queries)


@inline
def wants_refinement(state: Monitor, queries: int) -> bool:
    """Whether float32's rounding is what kept some query from its target."""
    wanted = False
    for query in range(queries):
        wanted |= not state.reached_target[query] and state.stalled[query] < _MAX_STALLED
    return wanted
