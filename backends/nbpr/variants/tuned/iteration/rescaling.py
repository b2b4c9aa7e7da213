"""Scale the iterate so that its residual sums to zero: a coarse correction with one aggregate.

The core then loses just the rank that it receives. The power method has that balance for nothing.
Gauss-Seidel does not, and the imbalance would be its slowest error.
"""

from typing import Annotated

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.base.records import PerQuery, Record
from nbpr.runtime.compiler.jit import inline
from nbpr.variants.tuned.iteration.anderson import DEPTH, Anderson
from nbpr.variants.tuned.iteration.system import Sums


class Rescaling(Record):
    rhs_sum: PerQuery
    ax0_sum: PerQuery
    ax_sums: Annotated[Floats, np.float64, DEPTH, LANES]
    """Of Anderson's iterates, in the places of their sketches."""
    scale_minus_one: Annotated[Singles, np.float32, LANES]


@inline
def restart(state: Rescaling, queries: int, totals: Sums) -> None:
    """Choose the scale of the first iterate."""
    for query in range(queries):
        state.rhs_sum[query], state.ax0_sum[query] = totals.rhs_sum[query], totals.ax0_sum[query]
        _choose_scale(state, query, queries, totals.ax_sum[query])


@inline
def follow(state: Rescaling, queries: int, totals: Sums, combined: Anderson) -> None:
    """Choose the scale of the iterate that Anderson's coefficients will make."""
    for query in range(queries):
        newest = state.ax_sums[combined.steps % DEPTH, query] = totals.ax_sum[query]
        shift = 0.0
        for age in range(1, min(combined.steps, DEPTH)):
            older = state.ax_sums[(combined.steps - age) % DEPTH, query]
            shift += combined.coefficients[age, query] * (older - newest)
        _choose_scale(state, query, queries, newest + shift)


@inline
def _choose_scale(state: Rescaling, query: int, queries: int, ax_sum: float) -> None:
    missing, whole = state.rhs_sum[query] - ax_sum, state.ax0_sum[query] + ax_sum
    # A correction may have either sign, and so leave nothing that could be scaled.
    scalable = 0 < whole + missing < 1e7 * whole
    state.scale_minus_one[query::queries] = missing / whole if scalable else 0.0
