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

from nbpr.base.arrays import Ids

Ends: TypeAlias = tuple[Ids, Ids]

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
    )


@cache
def is_readable(igraph: Any) -> bool:
    """Whether the graphs of this igraph module may be given to :func:`read_edges`."""
    integer_bits = getattr(igraph._igraph, "INTEGER_SIZE", None)
    if (igraph.__version__, integer_bits, 8 * ctypes.sizeof(ctypes.c_void_p)) not in TESTED_BUILDS:
        return False
    edges = [(3, 1), (0, 4), (2, 2), (6, 5), (3, 0)]
    ends = read_edges(igraph.Graph(9, edges, directed=True))
    return ends is not None and list(zip(*ends, strict=True)) == edges


def read_edges(g: Any) -> Ends | None:
    """Copy the two ends of each edge, or return None if the structure is not as expected."""
    header, m = _Header.from_address(g._raw_pointer()), g.ecount()
    vectors = header.sources, header.targets
    # No address is followed until the sizes agree with the public API.
    if header.n != g.vcount() or any(vector.end - vector.begin != 8 * m for vector in vectors):
        return None
    return _copy(header.sources.begin, m), _copy(header.targets.begin, m)


def _copy(address: int, length: int) -> Ids:
    """No view of igraph's memory outlives this call."""
    layout = {"version": 3, "data": (address, True), "shape": (length,), "typestr": "=i8"}
    return np.array(SimpleNamespace(__array_interface__=layout), np.uint32)
