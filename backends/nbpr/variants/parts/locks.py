"""A spin lock for each vertex, and the split into internal and boundary vertices."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats
from nbpr.equation.request import Request
from nbpr.graph.links import Links, balanced_rows
from nbpr.runtime.compiler.jit import atomics, inline
from nbpr.runtime.threads.control import Control, back_off, stopped
from nbpr.variants.parts.job import first_shares


class Guarded(NamedTuple):
    """Shares that are read and written plainly: a boundary vertex's only under its lock."""

    shares: Floats
    locks: NDArray[np.int32]
    boundary: NDArray[np.bool_]


def boundary_vertices(links: Links, parts: int) -> NDArray[np.bool_]:
    """Mark both ends of each edge between parts: the source is read by another thread."""
    offsets, sources = links.edges.offsets, links.edges.sources
    cuts = links.derived(balanced_rows, parts)
    boundary = np.zeros(links.n, np.bool_)
    for first, end in pairwise(cuts):
        read = sources[offsets[first] : offsets[end]]
        foreign = (read < first) | (read >= end)
        boundary[read[foreign]] = True
        rows = first + np.flatnonzero(np.diff(offsets[first : end + 1]))
        boundary[rows] |= np.logical_or.reduceat(foreign, offsets[rows] - offsets[first])
    return boundary


def make_guarded(request: Request, parts: int) -> Guarded:
    links = request.problem.links
    boundary = links.derived(boundary_vertices, parts)
    return Guarded(first_shares(request), np.zeros(links.n, np.int32), boundary)


@inline
def acquire(control: Control, locks: NDArray[np.int32], vertex: int) -> bool:
    """Take a lock. False if the run was called off first, as its holder may have crashed."""
    spins = 0
    while atomics.load_relaxed(locks, vertex) or atomics.exchange(locks, vertex, 1):
        if stopped(control):
            return False
        spins = back_off(spins)
    return True


@inline
def release(locks: NDArray[np.int32], vertex: int) -> None:
    """Give up a lock, and with it everything written under it."""
    atomics.store_release(locks, vertex, 0)
