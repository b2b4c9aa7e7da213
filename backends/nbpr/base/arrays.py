"""The array types that the engine passes around."""

import ctypes
import math
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
# Unsigned, which spares Numba's test for a negative index.
Ids: TypeAlias = NDArray[np.uint32]
Flags: TypeAlias = NDArray[np.uint8]

# A kernel's annotations are its signature, so they must give any rank other than one.
Floats2D: TypeAlias = Annotated[Floats, 2]
Floats3D: TypeAlias = Annotated[Floats, 3]
Ints2D: TypeAlias = Annotated[Ints, 2]
Ids2D: TypeAlias = Annotated[Ids, 2]
Flags2D: TypeAlias = Annotated[Flags, 2]

# The floats in one of the kernels' SIMD values: rows of a slice, or queries of a block.
LANES = 16
CACHE_LINE = 64


def for_kernels(array: NDArray[Any]) -> NDArray[Any]:
    """The array itself if a kernel can read it, or else a copy."""
    return np.require(array, None, ("C", "A", "E"))


def distinct(ids: Ints) -> Ints:
    """Return each id once, in rising order. Sorts ``ids`` in place, where np.unique would copy."""
    ids.sort()
    is_first = np.ones(len(ids), bool)
    np.not_equal(ids[1:], ids[:-1], out=is_first[1:])
    return ids[is_first]


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An empty array that starts a cache line, so that no vector straddles two."""
    spare: Any = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + CACHE_LINE, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(spare))
    return np.ndarray(shape, dtype, spare, -address % CACHE_LINE)
