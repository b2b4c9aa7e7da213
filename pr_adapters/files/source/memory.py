"""Refuse a claimed size before anything is allocated for it."""

import math
import os
from contextlib import suppress

from nbpr.graph import MAX_VERTICES
from nbpr.runtime import cgroups

# A label, the graph's arrays and the solver's vectors.
_BYTES_PER_VERTEX = 200


def check_vertices(n: int, line: int) -> None:
    """Raise if the ``n`` vertices that a header claims could not be ranked here."""
    if n > MAX_VERTICES or n * _BYTES_PER_VERTEX > _memory():
        raise ValueError(
            f"line {line}: the header claims {n:,} vertices, more than memory can hold"
        )


def _memory() -> float:
    limits = [cgroups.memory_limit(cgroups.ROOT)]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min((limit for limit in limits if limit > 0), default=math.inf)
