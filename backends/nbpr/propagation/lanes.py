"""Columns as kernels hold them: one alone, or a block of ``LANES`` side by side in each row.

Either is a flat array, padded with zeros to whole slices. The solver wants a row for each column.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Singles, aligned
from nbpr.graph.links import Links
from nbpr.runtime.compiler.jit import Lanes, inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, thread_range
from nbpr.variants.tuned import has_room_for_block
from nbpr.variants.tuned.iteration.system import of_rows

# The fewest columns that are faster side by side than one after another.
_FEWEST_TO_SOLVE, _FEWEST_TO_STEP = 7, 4
Norms = tuple[Lanes, Lanes, Lanes]
"""The sum of the magnitudes, the sum of the squares, and the largest magnitude."""


def blocks_of(width: int, links: Links, are_steps: bool) -> Iterator[slice]:
    first, fewest = 0, _FEWEST_TO_STEP if are_steps else _FEWEST_TO_SOLVE
    while first < width:
        count = LANES if width - first >= fewest and has_room_for_block(links) else 1
        yield slice(first, first := min(first + count, width))


def empty_lanes(n: int, is_block: bool) -> Floats:
    values = aligned((n * LANES if is_block else n + -n % LANES,), np.float64)
    values[-LANES:] = 0
    return values


def as_table(values: Floats, n: int, is_block: bool) -> Floats2D:
    return values.reshape(n, LANES) if is_block else values[:n, None]


class _Strided(NamedTuple):
    """A table whose rows lie so far apart in one of two arrays. The other is empty."""

    doubles: Floats
    singles: Singles
    stride: int


def _as_strided(table: NDArray[Any]) -> _Strided:
    (n, width), size = table.shape, table.itemsize
    stride = table.strides[0] // size
    flat = as_strided(table, ((n - 1) * stride + width,), (size,))
    if size == 8:
        return _Strided(flat, np.empty(0, np.float32), stride)
    return _Strided(np.empty(0), flat, stride)


@kernel
def _copy(control: Control, n: int, source: _Strided, factors: Floats, target: _Strided) -> None:
    for row in thread_range(n, control):
        here, there = np.uint64(row * source.stride), np.uint64(row * target.stride)
        for column in range(np.uint64(factors.size)):
            given = (
                source.doubles[here + column]
                if source.doubles.size
                else source.singles[here + column]
            )
            if target.doubles.size:
                target.doubles[there + column] = given * factors[column]
            else:
                target.singles[there + column] = given * factors[column]


def copy_scaled(source: NDArray[Any], factors: Floats, target: NDArray[Any], threads: int) -> None:
    """Multiply each column by its factor. NumPy is slow on a few columns of a wide table."""
    (down, along), size = source.strides, source.itemsize
    is_plain = source.dtype in (np.float32, np.float64) and source.flags.aligned
    if is_plain and down > 0 and down % size == 0 and (along == size or len(factors) == 1):
        team.run(_copy, threads, len(source), _as_strided(source), factors, _as_strided(target))
    else:
        np.multiply(source, factors, out=target)


@inline
def no_norms() -> Norms:
    return vectors.doubles(0), vectors.doubles(0), vectors.doubles(0)


@inline
def with_terms(norms: Norms, terms: Lanes) -> Norms:
    sizes = vectors.magnitude(terms)
    return norms[0] + sizes, norms[1] + sizes * sizes, vectors.maximum(norms[2], sizes)


@inline
def store_norms(norms: Norms, into: Floats2D) -> None:
    for order in range(3):
        vectors.store(into[order], 0, norms[order])


def norms_of(parts: Floats3D, order: float, is_block: bool) -> Floats:
    """Of each column, from each thread's ``Norms``. A column that holds NaN gets NaN."""
    axes = 0 if is_block else (0, 1)
    with np.errstate(all="ignore"):
        total = np.atleast_1d(parts[:, 0].sum(axes))
        largest = np.where(np.isnan(total), total, parts[:, 2].max(axes))
        euclidean = np.where(np.isnan(total), total, parts[:, 1].sum(axes) ** 0.5)
    return total if order == 1 else euclidean if order == 2 else largest


@kernel
def _measure(
    control: Control, values: Floats, divisors: Floats, is_block: bool, parts: Floats3D
) -> None:
    norms = no_norms()
    for slice_id in thread_range(values.size // LANES, control):
        terms = vectors.load(values, slice_id * LANES)
        if divisors.size:
            terms = terms / of_rows(divisors, slice_id, is_block)
        norms = with_terms(norms, terms)
    store_norms(norms, parts[control.thread])


def measured(
    values: Floats, is_block: bool, threads: int, divisors: Floats | None = None
) -> Floats3D:
    """Each row may first be divided."""
    parts = np.zeros((threads, 3, LANES))
    team.run(
        _measure, threads, values, values[:0] if divisors is None else divisors, is_block, parts
    )
    return parts


@kernel
def to_rows(
    control: Control, values: Floats, left: Floats, factors: Floats, rows: Floats2D
) -> None:
    """Divide each vertex by ``left``, and multiply each column by its factor."""
    for vertex in thread_range(rows.shape[1], control):
        own, reciprocal = values[vertex * len(rows) :], 1 / left[vertex]
        for column in range(len(rows)):
            rows[column, np.uint64(vertex)] = own[column] * factors[column] * reciprocal


@kernel
def from_rows(
    control: Control, rows: Floats2D, left: Floats, factors: Floats, values: Floats
) -> None:
    """Multiply by both."""
    for vertex in thread_range(rows.shape[1], control):
        own = values[vertex * len(rows) :]
        for column in range(len(rows)):
            own[column] = rows[column, np.uint64(vertex)] * factors[column] * left[vertex]
