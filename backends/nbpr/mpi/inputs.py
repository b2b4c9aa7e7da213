"""Validation of what each rank passes, and of what the ranks must have in common."""

import hashlib
import os
import socket
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import edge_amounts, edge_ends
from nbpr.base.labels import PositionLabels
from nbpr.equation.distributions import by_label, named_entries, normalised
from nbpr.mpi.partition import Edges
from nbpr.mpi.world import World
from nbpr.runtime.threads.cpus import choose_threads


def checked_edges(
    world: World, n: int, sources: ArrayLike, targets: ArrayLike, weights: ArrayLike | None
) -> Edges:
    """Return the edges of positive weight. The arrays may be the caller's own."""
    try:
        tails, heads, _ = edge_ends(sources, targets, n)
        values = edge_amounts(weights, len(tails), lambda e: (int(tails[e]), int(heads[e])))
    except ValueError as error:
        raise ValueError(f"on rank {world.rank}, {error}") from None
    # A rank with no edges need not know whether the others have weights.
    weighted = world.allgather(values is not None if len(tails) else None)
    if True not in weighted:
        return Edges(tails, heads, None)
    if False in weighted:
        raise ValueError(
            f"rank {weighted.index(True)} has weights, but rank {weighted.index(False)} has none"
        )
    if values is None:
        return Edges(tails, heads, np.empty(0))
    kept = slice(None) if values.all() else values > 0
    return Edges(tails[kept], heads[kept], values[kept])


def checked_seeds(world: World, n: int, personalization: Any) -> tuple[Ints, Floats] | None:
    """Return the vertices where the walk restarts and their chances, or None for all alike."""
    if personalization is None:
        world.agree(personalization=None)
        return None
    if (named := by_label("personalization", personalization)) is None:
        raise ValueError(
            "personalization must be a mapping from vertex to value, "
            f"not {type(personalization).__name__}: no rank holds a vector of every vertex"
        )
    seeds, values = named_entries("personalization", named, PositionLabels(n))
    order = seeds.argsort()
    seeds, values = seeds[order], values[order]
    digest = hashlib.sha256(seeds.tobytes() + values.tobytes()).hexdigest()
    world.agree(personalization=f"a mapping of {len(seeds)} (digest {digest[:16]})")
    return seeds, normalised("personalization", values)


def rank_threads(world: World, requested: int | None, size: int) -> int:
    """Validate the thread count. By default, ranks that may use the same CPUs divide them."""
    affinity = getattr(os, "sched_getaffinity", None)
    place = socket.gethostname(), affinity(0) if affinity else None
    return choose_threads(requested, size, sharers=world.allgather(place).count(place))
