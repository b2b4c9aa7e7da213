"""What happens between sweeps, for each query: its feedback, whether it is done, and its mix.

When sinks lead where the teleport does, all rank that leaves the core is fed back along that one
vector. Mass is then conserved, which removes the slowest error of in-place sweeps, and the answer
comes out right up to a scale. Otherwise only the sinks' rank is fed back, along ``dangling``.

Every thread reads the same sums in the same order, so all decide alike with no more waiting.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.runtime.compiler.jit import inline, vectors
from nbpr.variants.tuned.mixing import DEPTH, Mixer, choose_amounts
from nbpr.variants.tuned.sweep import CHANGE, DIRECTION, LEAKED, PRODUCTS, SIZE, SOURCE, System

# Columns of a query's state. The leak of each record follows them.
SETTLED, _DONE, _SLOPE, _OFFSET, _FIRST, _BEST, _STALE, _LEAKS = range(8)

# Records without a gain of a tenth, after which a query that is well along has met its rounding,
# and after which any query is better handed back: the power method may be fast where this is not.
_PATIENCE, _LAST_PATIENCE = 8, 25
_WELL_ALONG = 1e-3
# With less of the teleport than this in the core, conserving mass there would magnify rounding.
_LEAST_CORE_TELEPORT = 1e-3


class Limits(NamedTuple):
    budget: int
    target: float
    """The L1 change that should satisfy the certificate."""
    floor: float
    """The relative change at which float32 has done its part."""


class Helm(NamedTuple):
    """One thread's own copy of the decisions."""

    states: Floats
    feedback: Singles
    mixer: Mixer


def make_states(threads: int, queries: int) -> Floats:
    states = np.zeros((threads, queries, _LEAKS + DEPTH))
    states[..., _BEST] = np.inf
    return states


@inline
def _total(sums: Floats, row: int, query: int, queries: int) -> float:
    total = 0.0
    for thread in range(sums.shape[0]):
        if queries == 1:
            total += vectors.total(vectors.load(sums[thread, row], 0))
        else:
            total += sums[thread, row, query]
    return total


@inline
def _feed_back(helm: Helm, query: int, leaked: float) -> None:
    state = helm.states[query]
    for lane in range(query, LANES, len(helm.states)):
        helm.feedback[lane] = state[_SLOPE] * leaked + state[_OFFSET]


@inline
def begin(helm: Helm, sums: Floats, system: System, refining: bool) -> None:
    """Find each query's feedback as a function of its leak."""
    queries = len(helm.states)
    for query in range(queries):
        state = helm.states[query]
        in_core = _total(sums, DIRECTION, query, queries)
        if system.restarting == 0:
            in_tail = _total(sums, DIRECTION + 1, query, queries)
            state[_SLOPE] = system.alpha / (1 - system.alpha * in_tail)
            state[_OFFSET] = state[_SLOPE] * _total(sums, SOURCE + 1, query, queries)
        elif in_core > _LEAST_CORE_TELEPORT:
            state[_SLOPE] = 1 / in_core
            state[_OFFSET] = -_total(sums, SOURCE, query, queries) / in_core
        else:
            state[_OFFSET] = not refining
        _feed_back(helm, query, _total(sums, LEAKED, query, queries))


@inline
def steer(
    helm: Helm, sums: Floats, system: System, limits: Limits, record: int, refining: bool
) -> tuple[float, bool]:
    """Take in a sweep. Return the largest change, and whether every query is done."""
    queries, largest, all_done = len(helm.states), 0.0, True
    for query in range(queries):
        state = helm.states[query]
        change = _total(sums, CHANGE, query, queries)
        size = _total(sums, SIZE, query, queries)
        leaked = _total(sums, LEAKED, query, queries)
        scale_free = system.restarting > 0 and not refining
        mass = system.alpha * size + helm.feedback[query] if scale_free else 1.0
        state[_FIRST] = max(state[_FIRST], change)
        if record >= 0:
            state[_STALE] += 1
            if change < 0.9 * state[_BEST]:
                state[_BEST], state[_STALE] = change, 0
        well_along = change < _WELL_ALONG * state[_FIRST]
        stuck = state[_STALE] >= (_PATIENCE if well_along else _LAST_PATIENCE)
        state[SETTLED] = change < limits.target * mass
        # Written so that NaN ends the round too.
        if state[SETTLED] or stuck or not change > limits.floor * size:
            state[_DONE] = True
        if record >= 0:
            leaked = _mix(helm, sums, query, record, change, leaked, system.alpha)
        _feed_back(helm, query, leaked)
        largest = max(largest, change / mass if mass > 0 else 0.0)
        all_done = all_done and state[_DONE] != 0
    return largest, all_done


@inline
def _mix(
    helm: Helm, sums: Floats, query: int, record: int, change: float, leaked: float, alpha: float
) -> float:
    """Set a query's lanes of the amounts, and return the leak of its mix."""
    state, mixer, queries, newest = helm.states[query], helm.mixer, len(helm.states), record % DEPTH
    state[_LEAKS + newest] = leaked
    for slot in range(min(record + 1, DEPTH)):
        product = _total(sums, PRODUCTS + slot, query, queries)
        mixer.products[query, newest, slot] = mixer.products[query, slot, newest] = product
    choose_amounts(mixer, query, record, change, alpha, not state[_DONE])
    shift = 0.0
    for age in range(min(record + 1, DEPTH)):
        slot = (record - age) % DEPTH
        for lane in range(query, LANES, queries):
            mixer.amounts[slot, lane] = mixer.system[age, DEPTH]
        shift += mixer.amounts[slot, query] * (state[_LEAKS + slot] - leaked)
    return leaked + shift
