"""Weights as kernels take them: each source's are divided by a power of two, its *unit*.

Then they add up to between a half and 1, so nothing overflows, even in float32. The division is
exact, so the weights as they were given need no memory of their own, and no edit rounds them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ids, Ints
from nbpr.base.summation import split
from nbpr.graph import links
from nbpr.runtime.compiler.loading import loading

# Within this range, no sum overflows and no division by a unit underflows.
_LEAST, _MOST = 2.0**-400, 2.0**400
# So many edges are taken at a time, which bounds NumPy's memory and the wait for Ctrl-C.
_RUN = 1 << 15


def are_moderate(weights: Floats) -> bool:
    return not weights.size or bool(weights.min() >= _LEAST and weights.max() <= _MOST)


def are_equal(weights: Floats) -> bool:
    return not weights.size or bool(0 < weights.min() == weights.max())


def _runs(count: int) -> Iterator[slice]:
    return (slice(first, first + _RUN) for first in range(0, count, _RUN))


def occurrences(n: int, vertices: NDArray[Any]) -> Ints:
    """``np.bincount``, without its copy of all the ids in 64 bits."""
    counts = np.zeros(n, np.int64)
    for run in _runs(len(vertices)):
        np.add.at(counts, vertices[run].astype(np.intp), 1)
    return counts


def divide_by_units(n: int, sources: Ids, weights: Floats) -> tuple[Floats, Floats]:
    """In place. Return each source's unit, and the sum of its new weights, rounded only once."""
    rough, sums = np.zeros(n), np.zeros((n, 2))
    if n + len(sources) <= links.SMALL:
        np.add.at(rough, sources, weights)
        weights /= (units := _unit_of(rough))[sources]
        for total, part in zip(sums.T, split(weights), strict=True):
            np.add.at(total, sources, part)
    else:
        with loading():
            from nbpr.graph.weight_sums import add_roughly, divide_and_add
        for run in _runs(len(sources)):
            add_roughly(sources[run], weights[run], rough)
        units = _unit_of(rough)
        for run in _runs(len(sources)):
            divide_and_add(sources[run], weights[run], units, sums)
    return units, sums[:, 0] + sums[:, 1]


def _unit_of(totals: Floats) -> Floats:
    return np.ldexp(1.0, np.frexp(totals)[1])


def moderated(n: int, sources: NDArray[Any], weights: Floats) -> Floats:
    """Bring each source's largest weight near 1. One that is 1e-308 times that loses its digits."""
    largest = np.zeros(n)
    np.maximum.at(largest, sources, weights)
    return np.ldexp(weights, -np.frexp(largest)[1][sources])  # type: ignore[no-any-return]


def reciprocals(out_weights: NDArray[Any]) -> Floats:
    """Of degrees, or of sums in units. That of a sink is 0."""
    scale: Floats = np.maximum(out_weights, 0.25)
    return np.divide(out_weights > 0, scale, out=scale)
