"""NumPy records, declared like named tuples. They hold the state that a kernel updates."""

from typing import Annotated, Any, ClassVar, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import CACHE_LINE, LANES

# A value for each query of a block. A single query has the first.
PerQuery: TypeAlias = Annotated[NDArray[np.float64], np.float64, LANES]


class Record:
    """A field is a number, a record, or ``Annotated[array, dtype, *shape]``."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        formats, offsets = [], [0]
        for kind in cls.__annotations__.values():
            _, element, *shape = get_args(kind) or (kind, kind)
            element = element.dtype if issubclass(element, Record) else element
            formats.append(np.dtype((element, tuple(shape))))
            # Whole cache lines, so that vectors are aligned and threads share none.
            offsets.append(offsets[-1] + -(-formats[-1].itemsize // CACHE_LINE) * CACHE_LINE)
        layout: Any = {"names": [*cls.__annotations__], "formats": formats, "offsets": offsets[:-1]}
        cls.dtype = np.dtype(layout | {"itemsize": offsets[-1]}, align=True)
