"""Weights as kernels take them: each source's are divided by a power of two, its *unit*.

Then they add up to between a half and 1, so nothing overflows, even in float32. The division is
exact, so the weights as they were given need no memory of their own, and no edit rounds them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ints
from nbpr.base.summation import split

# Within this range, no sum overflows and no division by a unit underflows.
_LEAST, _MOST = 2.0**-400, 2.0**400
# So many edges are taken at a time, which bounds the memory of NumPy's intermediate results.
_RUN = 1 << 15


def are_moderate(weights: Floats) -> bool:
    return not weights.size or bool(weights.min() >= _LEAST and weights.max() <= _MOST)


def are_equal(weights: Floats) -> bool:
    return not weights.size or bool(0 < weights.min() == weights.max())


def _runs(sources: NDArray[Any], weights: Floats) -> Iterator[tuple[NDArray[Any], Floats]]:
    for first in range(0, len(sources), _RUN):
        yield sources[first : first + _RUN].astype(np.intp), weights[first : first + _RUN]


def occurrences(n: int, vertices: NDArray[Any]) -> Ints:
    """``np.bincount``, without its copy of all the ids in 64 bits."""
    counts = np.zeros(n, np.int64)
    for ids, _ in _runs(vertices, np.empty(0)):
        np.add.at(counts, ids, 1)
    return counts


def divide_by_units(n: int, sources: NDArray[Any], weights: Floats) -> tuple[Floats, Floats]:
    """In place. Return each source's unit, and the sum of its new weights, rounded only once."""
    rough = np.zeros(n)
    for ids, run in _runs(sources, weights):
        np.add.at(rough, ids, run)
    # The two parts of each sum lie side by side, which halves the cache misses.
    units, sums = np.ldexp(1.0, np.frexp(rough)[1]), np.zeros(n, np.complex128)
    for ids, run in _runs(sources, weights):
        run /= units[ids]
        parts = np.empty(len(run), np.complex128)
        parts.real, parts.imag = split(run)
        np.add.at(sums, ids, parts)
    return units, sums.real + sums.imag


def moderated(n: int, sources: NDArray[Any], weights: Floats) -> Floats:
    """Bring each source's largest weight near 1. One that is 1e-308 times that loses its digits."""
    largest = np.zeros(n)
    np.maximum.at(largest, sources, weights)
    return np.ldexp(weights, -np.frexp(largest)[1][sources])  # type: ignore[no-any-return]


def reciprocals(out_weights: NDArray[Any]) -> Floats:
    """Of degrees, or of sums in units. That of a sink is 0."""
    scale: Floats = np.maximum(out_weights, 0.25)
    return np.divide(out_weights > 0, scale, out=scale)
