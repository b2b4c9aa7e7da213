"""Small dense systems, solved inside a kernel."""

from nbpr.base.arrays import Floats2D
from nbpr.runtime.compiler.jit import inline


@inline
def gauss_jordan(augmented: Floats2D, size: int) -> None:
    """Replace the right-hand side, in column ``size``, by the solution.

    There is no pivoting, so the matrix must be positive definite or diagonally dominant.
    """
    for pivot in range(size):
        for row in range(size):
            factor = augmented[row, pivot] / augmented[pivot, pivot] if row != pivot else 0.0
            for column in range(pivot, size + 1):
                augmented[row, column] -= factor * augmented[pivot, column]
    for row in range(size):
        augmented[row, size] /= augmented[row, row]
