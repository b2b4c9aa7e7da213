"""Two-sided graphs: the sign of one that was not asked for, and vertices to add to one."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from nbpr.base.labels import is_pair
from pr_adapters.files.table.columns import user_and_item
from pr_adapters.files.table.encoding import Encoded

_RUN = 1 << 20


def named_side_doubts(edges: Encoded, ends: Sequence[Hashable], flag: str) -> list[str]:
    """For the names of the two columns."""
    if edges.sides or not user_and_item(ends):
        return []
    return overlap_doubts(edges, f"{ends[0]!r} and {ends[1]!r} name two kinds of thing", flag)


def overlap_doubts(edges: Encoded, sign: str, flag: str) -> list[str]:
    seen = np.zeros((2, len(edges.labels)), bool)
    for first in range(0, len(edges.sources), _RUN):
        for side, ends in zip(seen, (edges.sources, edges.targets), strict=True):
            side[ends[first : first + _RUN]] = True
    if not (shared := np.flatnonzero(seen.all(axis=0))).size:
        return []
    example = edges.labels[int(shared[0])]
    example = example.as_py() if hasattr(example, "as_py") else example
    return [
        f"{sign}, but an id in both columns, such as {example!r}, is taken for one vertex; "
        f"to keep the sides apart, give {flag}"
    ]


def ids_by_side(labels: Any, names: tuple[Hashable, Hashable]) -> list[list[Any]]:
    """Split pairs ``(side, id)``."""
    sides: dict[Hashable, list[Any]] = {name: [] for name in names}
    for label in labels:
        if not (is_pair(label) and label[0] in sides):
            raise ValueError(
                f"a vertex of a two-sided graph is a pair of {names[0]!r} or {names[1]!r} "
                f"and an id, not {label!r}"
            )
        sides[label[0]].append(label[1])
    return [*sides.values()]
