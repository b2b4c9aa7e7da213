"""Anderson acceleration, sketched and safeguarded.

Every ``PERIOD`` sweeps, the iterate is replaced by a combination of the last ``DEPTH`` such
iterates: the one whose updates cancel best, by least squares. The updates are never stored. Each is
added into a few buckets with random signs (CountSketch), which nearly keeps their inner products.

Plain sweeps would shrink the update by alpha each. A query that falls well behind that rate returns
to its better iterate and goes unaccelerated for a while, twice as long each time. So at worst it
keeps the plain rate.
"""

from typing import Annotated

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.base.records import PerQuery, Record
from nbpr.runtime.compiler.jit import Lanes, inline, subroutine, vectors
from nbpr.variants.parts.dense import gauss_jordan
from nbpr.variants.tuned.iteration.system import per_query

# Other depths and periods were no faster.
DEPTH, PERIOD = 5, 2
# The newest iterate is the working one. The others are kept in a ring.
HISTORY = DEPTH - 1
_BUCKETS = 64
SKETCH_SIZE = _BUCKETS * LANES
# How far behind the plain rate a query may fall.
_SLACK = 4.0
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Anderson(Record):
    steps: int
    """Since the restart. Step k has the place ``k % DEPTH`` in the next two."""
    sketches: Annotated[Singles, np.float32, DEPTH, SKETCH_SIZE]
    gram: Annotated[Floats, np.float64, DEPTH, DEPTH, LANES]
    normal_equations: Annotated[Floats, np.float64, DEPTH, DEPTH + 1]
    coefficients: Annotated[Singles, np.float32, DEPTH, LANES]
    """Of the iterates, newest first."""
    usable: PerQuery
    """How many iterates may be combined."""
    max_update: PerQuery
    last_update: PerQuery
    backoff: PerQuery
    """The steps still to go unaccelerated."""
    next_backoff: PerQuery


@inline
def restart(state: Anderson) -> None:
    """Forget the iterates. Keeping them across a refinement gains nothing."""
    state.steps = 0
    state.usable[:], state.max_update[:], state.backoff[:], state.next_backoff[:] = 0, np.inf, 0, 1


@inline
def add_to_sketch(sketch: Singles, slice_id: int, update: Lanes) -> None:
    bits = np.uint64(slice_id) * _SCRAMBLE
    sign = np.int64((bits ^ bits >> np.uint64(32)) * _SCRAMBLE) >> 63 | 1
    at = np.int64(np.uint64(slice_id) % np.uint64(_BUCKETS)) * LANES
    vectors.store(sketch, at, vectors.load(sketch, at) + vectors.singles(sign) * update)


@inline
def begin_step(state: Anderson) -> None:
    state.steps += 1
    state.sketches[state.steps % DEPTH, :] = 0


@inline
def add_part(state: Anderson, sketch: Singles) -> None:
    """Take in the newest update's sketch over one part of the rows."""
    whole = state.sketches[state.steps % DEPTH]
    for at in range(0, SKETCH_SIZE, LANES):
        vectors.store(whole, at, vectors.load(whole, at) + vectors.load(sketch, at))


@subroutine
def choose_coefficients(
    state: Anderson, queries: int, update_norms: PerQuery, done: PerQuery, alpha: float
) -> None:
    """Once the newest sketch is whole. A query that is done keeps its iterate."""
    _extend_gram(state, queries > 1)
    for query in range(queries):
        fallback = _safeguard(state, query, update_norms[query], alpha, done[query] > 0)
        count = int(state.usable[query])
        solved = count > 1 and _least_squares(state, query, count)
        for age in range(DEPTH):
            best = state.normal_equations[age, count] * (age < count)
            state.coefficients[age, query::queries] = best if solved else age == fallback


@inline
def _extend_gram(state: Anderson, is_block: bool) -> None:
    newest = state.steps % DEPTH
    for other in range(DEPTH):
        product = vectors.doubles(0)
        for at in range(0, SKETCH_SIZE, LANES):
            lanes = vectors.widen(vectors.load(state.sketches[newest], at))
            product += lanes * vectors.widen(vectors.load(state.sketches[other], at))
        vectors.store(state.gram[newest, other], 0, per_query(product, is_block))
        vectors.store(state.gram[other, newest], 0, per_query(product, is_block))


@inline
def _safeguard(state: Anderson, query: int, update: float, alpha: float, done: bool) -> int:
    """Set how many iterates are usable. Return the age of the one to take if none are combined."""
    usable, fallback = min(state.usable[query] + 1, DEPTH), 0
    if state.backoff[query] > 0 or done:
        state.backoff[query] -= 1
        state.max_update[query], usable = np.inf, 1
    elif update > state.max_update[query]:
        state.backoff[query] = state.next_backoff[query]
        state.next_backoff[query] *= 2
        usable, fallback = 1, int(state.last_update[query] < update)
    state.max_update[query] = min(state.max_update[query], _SLACK * update) * alpha**PERIOD
    state.usable[query], state.last_update[query] = usable, update
    return fallback


@inline
def _least_squares(state: Anderson, query: int, count: int) -> bool:
    """Leave in column ``count`` the coefficients, which sum to 1. False if they are ill-posed."""
    equations = state.normal_equations
    for age in range(count):
        products = state.gram[(state.steps - age) % DEPTH]
        for other in range(count):
            equations[age, other] = products[(state.steps - other) % DEPTH, query]
        equations[age, age] *= 1 + 1e-7
        equations[age, count] = 1
    gauss_jordan(equations, count)
    total = norm = 0.0
    for age in range(count):
        total += equations[age, count]
        norm += abs(equations[age, count])
    for age in range(count):
        equations[age, count] /= total
    # Huge coefficients would magnify float32's rounding past any gain. NaN fails this too.
    return norm < 1e4 * total


@inline
def extrapolate(state: Anderson, steps: int, history: Singles, at: int, newest: Lanes) -> Lanes:
    """Combine the iterates at one place, as a shift from the newest, which rounds less.

    ``steps`` are the state's. Read from there, they would be read again after each store.
    """
    shift, size = vectors.singles(0), history.size // HISTORY
    for age in range(1, DEPTH):
        if age < steps:
            place = (steps - age) % HISTORY * size + at
            vectors.prefetch(history, place)
            older = vectors.load(history, place)
            shift += vectors.load(state.coefficients[age], 0) * (older - newest)
    vectors.store(history, steps % HISTORY * size + at, newest)
    return newest + shift
