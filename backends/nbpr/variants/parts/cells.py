"""Floats tagged with the sweep that made them, for the wait-free variant.

A cell is two words. Each holds the tag and half of the float's bits, so a one-word
compare-and-swap suffices and nothing is allocated. The halves cannot disagree, because every
thread that gets to write a sweep's value has computed the same bits.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.equation.choices import PUBLISH, FaultTable
from nbpr.runtime.compiler.jit import atomics, inline
from nbpr.runtime.threads.control import Control
from nbpr.variants.parts.injection import crashes

_HALF = 2**32 - 1

# The other steps of the protocol before which a thread can be stalled.
READ_INPUTS, SWAP_HIGH, SWAP_LOW, SUMMARISE, ADVANCE = range(PUBLISH + 1, PUBLISH + 6)


class Probe(NamedTuple):
    """A thread in a sweep, as faults see it."""

    control: Control
    faults: FaultTable
    sweep: int


@inline
def reach(probe: Probe, step: int) -> bool:
    """Come to a step of the protocol. False if the thread has crashed."""
    control, faults, sweep = probe
    return not (faults.size and crashes(control, faults, sweep, int(step)))


def pack(values: Floats) -> Ints:
    """Cells that hold ``values``, with the tag 0."""
    bits = values.view(np.int64)
    return np.stack([bits >> 32 & _HALF, bits & _HALF], axis=1).ravel()


def unpack(cells: Ints) -> Floats:
    """A copy of the values in cells that no longer change."""
    return (cells[::2] << 32 | cells[1::2] & _HALF).view(np.float64)


@inline
def read(cells: Ints, cell: int) -> float:
    """The value in a cell. It is rubbish to a thread so late that none of its writes can land."""
    high, low = atomics.load(cells, 2 * cell), atomics.load(cells, 2 * cell + 1)
    value: float = np.int64(high << 32 | low & _HALF).view(np.float64)
    return value


@inline
def is_written(cells: Ints, cell: int, sweep: int) -> bool:
    return bool(atomics.load(cells, 2 * cell + 1) >> 32 >= sweep)


@inline
def write(cells: Ints, cell: int, sweep: int, value: float, probe: Probe) -> None:
    """Give a cell its value for ``sweep``, unless it has had it. Tags only ever rise."""
    bits = np.float64(value).view(np.int64)
    for low in range(2):
        word = atomics.load(cells, 2 * cell + low)
        reach(probe, SWAP_LOW if low else SWAP_HIGH)
        if word >> 32 < sweep:
            half = (bits if low else bits >> 32) & _HALF
            # No retry: if this fails, another thread has done it.
            atomics.compare_and_swap(cells, 2 * cell + low, word, sweep << 32 | half)
