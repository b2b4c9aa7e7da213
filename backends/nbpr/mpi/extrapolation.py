"""Reduced rank extrapolation, which saves sweeps, and so exchanges, for a few small totals.

The change that a step makes is affine in the vector. So the mix of a run's iterates whose changes
cancel best can be found, and judged, with no further sweep.
"""

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.mpi.world import World

# Sweeps between two mixes. Each costs a rank 8 bytes a vertex.
RRE_WINDOW = 8


def extrapolate(world: World, scores: Floats, changes: Floats, last_change: float) -> None:
    """Move ``scores``, the end of a run with these ``changes``, if a mix is better in L1."""
    # einsum, because BLAS would start threads of its own on every rank.
    products = np.sum(world.allgather(np.einsum("iv,jv->ij", changes, changes)), axis=0)
    # Rank 0 decides, as unlike processors could solve so delicate a system differently.
    amounts = world.allgather(_least_squares(products))[0]
    mixed_change = world.add(np.abs(np.einsum("i,iv->v", amounts, changes)).sum()).item()
    if mixed_change < last_change:
        scores -= np.einsum("i,iv->v", amounts.cumsum()[:-1], changes[1:])


def _least_squares(products: Floats) -> Floats:
    """The amounts, summing to 1, that minimise the mixed change. NaN if there are none."""
    with np.errstate(all="ignore"):
        sizes = np.sqrt(products.diagonal())
        cosines = products / np.outer(sizes, sizes) + 1e-12 * np.eye(len(sizes))
        amounts: Floats = np.linalg.solve(cosines, 1 / sizes) / sizes
        amounts /= amounts.sum()
    return amounts
