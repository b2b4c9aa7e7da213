"""Copy the edges straight out of igraph's C structure.

igraph's public API gives up its edges more slowly than igraph ranks them. The structure is no
promise of igraph's, so it is read only in builds that were tested, and only after a probe graph
has come back intact. To add a build, list it here and run the adapter's tests.
"""

import ctypes
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from nbpr.base.arrays import Ids, Ints

Ends: TypeAlias = tuple[Ids, Ids]
Index: TypeAlias = tuple[Ints, Ints, Ints, Ints]

# python-igraph's version, the bits in its integers, and the bits in a pointer.
TESTED_BUILDS = {("0.11.8", 64, 64), ("0.11.9", 64, 64), ("1.0.0", 64, 64)}


class _Vector(ctypes.Structure):
    """``igraph_vector_int_t``: three addresses."""

    _fields_ = (("begin", ctypes.c_size_t), ("capacity", ctypes.c_size_t), ("end", ctypes.c_size_t))


class _Header(ctypes.Structure):
    """The first fields of ``igraph_t``."""

    _fields_ = (
        ("n", ctypes.c_int64),
        ("directed", ctypes.c_bool),
        ("sources", _Vector),
        ("targets", _Vector),
        ("by_source", _Vector),
        ("by_target", _Vector),
        ("out_offsets", _Vector),
        ("in_offsets", _Vector),
    )


@cache
def is_readable(igraph: Any) -> bool:
    """Whether the graphs of this igraph module may be given to the two readers below."""
    integer_bits = getattr(igraph._igraph, "INTEGER_SIZE", None)
    if (igraph.__version__, integer_bits, 8 * ctypes.sizeof(ctypes.c_void_p)) not in TESTED_BUILDS:
        return False
    edges = [(3, 1), (0, 4), (2, 2), (1, 4), (3, 0)]
    probe = igraph.Graph(6, edges, directed=True)
    if (ends := read_edges(probe)) is None or list(zip(*ends, strict=True)) != edges:
        return False
    index = [[3, 0, 2, 1, 3], [4, 0, 2, 1, 3], [0, 1, 2, 3, 3, 5, 5], [0, 1, 2, 3, 5, 5, 5]]
    return [part.tolist() for part in view_index(probe) or ()] == index


def read_edges(g: Any) -> Ends | None:
    """Copy the two ends of each edge, or return None if the structure is not as expected."""
    if (header := _checked_header(g)) is None:
        return None
    return _view(header.sources).astype(np.uint32), _view(header.targets).astype(np.uint32)


def view_index(g: Any) -> Index | None:
    """The sources, their order by target, and both offsets: igraph's own, to be copied at once."""
    if (header := _checked_header(g)) is None:
        return None
    sources, order = _view(header.sources), _view(header.by_target)
    return sources, order, _view(header.in_offsets), _view(header.out_offsets)


def _checked_header(g: Any) -> _Header | None:
    """No address is followed until the sizes agree with the public API."""
    header, n, m = _Header.from_address(g._raw_pointer()), g.vcount(), g.ecount()
    of_edges = header.sources, header.targets, header.by_target
    sizes = [(v.end - v.begin) / 8 for v in (*of_edges, header.out_offsets, header.in_offsets)]
    return header if header.n == n and sizes == [m, m, m, n + 1, n + 1] else None


def _view(vector: _Vector) -> Ints:
    """It must not outlive the call that reads the graph."""
    shape = ((vector.end - vector.begin) // 8,)
    layout = {"version": 3, "data": (vector.begin, True), "shape": shape, "typestr": "=i8"}
    return np.asarray(SimpleNamespace(__array_interface__=layout))
