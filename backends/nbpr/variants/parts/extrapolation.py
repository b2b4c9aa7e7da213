"""Reduced rank extrapolation (RRE) of the power method, in NumPy.

The residual of a step is affine in the vector. So the combination of a window's iterates whose
residuals cancel best can be found, and judged, with no further sweep.

BLAS and LAPACK would start threads of their own, and round one vertex otherwise than its twin.
"""

from collections.abc import Callable

import numpy as np

from nbpr.base.arrays import Floats

RRE_WINDOW = 8


def extrapolate(
    residuals: Floats, total: Callable[[Floats], Floats] = np.asarray
) -> tuple[Floats, Floats] | None:
    """Given the residuals of successive iterates, return a better iterate, and its residual.

    It is returned as a shift from the last iterate; or not at all, if that one is as good in L1.
    ``total`` adds an array over all who hold a part of the vectors.
    """
    with np.errstate(all="ignore"):
        coefficients = _least_squares(total(np.einsum("iv,jv->ij", residuals, residuals)))[:, None]
        residual = (coefficients * residuals).sum(axis=0)
        after, before = total(np.abs([residual, residuals[-1]]).sum(axis=1))
        shift = -(coefficients.cumsum(axis=0)[:-1] * residuals[:-1]).sum(axis=0)
    return (shift, residual) if after < before else None


def _least_squares(gram: Floats) -> Floats:
    """The coefficients, summing to 1, that minimise the combined residual; or else NaN."""
    system = np.column_stack([gram + 1e-14 * np.diag(gram.diagonal()), np.ones(len(gram))])
    for pivot in range(len(gram)):
        row = system[pivot] / system[pivot, pivot]
        system -= system[:, pivot, None] * row
        system[pivot] = row
    coefficients: Floats = system[:, -1] / system[:, -1].sum()
    return coefficients
