"""The two passes of ``weights.divide_by_units``, for a graph that is no toy."""

from nbpr.base.arrays import Floats, Floats2D, Ids
from nbpr.base.summation import PIVOT
from nbpr.runtime.compiler.jit import kernel


@kernel
def add_roughly(sources: Ids, weights: Floats, totals: Floats) -> None:
    for edge in range(sources.size):
        totals[sources[edge]] += weights[edge]


@kernel
def divide_and_add(sources: Ids, weights: Floats, units: Floats, sums: Floats2D) -> None:
    """The two parts of a vertex's split sum lie side by side, which halves the cache misses."""
    for edge in range(sources.size):
        source = sources[edge]
        weights[edge] = weight = weights[edge] / units[source]
        coarse = (weight + PIVOT) - PIVOT
        sums[source, 0] += coarse
        sums[source, 1] += weight - coarse
