"""The array types that the engine passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
# Unsigned, which spares Numba's test for a negative index.
Ids: TypeAlias = NDArray[np.uint32]

# The floats in one of the kernels' SIMD values: rows of a slice, or queries of a block.
LANES = 16
