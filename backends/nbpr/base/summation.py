"""Sums whose error does not grow with the number of terms.

The terms are non-negative and add up to less than 2. Adding and subtracting ``PIVOT`` splits
each into a multiple of 2^-51 and a remainder of at most 2^-52. The multiples add without any
rounding, in any order, so k terms are off by one final rounding plus k^2 * 2^-105. A second pivot
rounds the remainders so that they too add exactly; then the order of the terms changes no bit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats

PIVOT = 2.0
# The compiled certificate sums this many edges at a time, across the ends of rows.
PREFIX_SUM_LENGTH = 1024


def split(terms: Floats) -> tuple[Floats, Floats]:
    """Return the part of each term that adds exactly, and the remainder."""
    coarse = terms + PIVOT
    coarse -= PIVOT
    return coarse, terms - coarse


def fine_pivot(max_degree: int) -> float:
    """The pivot for the remainders of a row and a prefix sum. It moves each by terms * 2^-104."""
    return math.ldexp(1.5, (max_degree + PREFIX_SUM_LENGTH).bit_length() - 52)


def total(terms: Floats) -> float:
    coarse, fine = split(terms)
    return float(coarse.sum() + fine.sum())


def totals_by(groups: NDArray[Any], terms: Floats, count: int, pivot: float) -> Floats:
    """Add the terms of each of ``count`` groups, with a pivot for the remainders."""
    coarse, fine = split(terms)
    fine += pivot
    fine -= pivot
    sums = np.bincount(groups, coarse, count) + np.bincount(groups, fine, count)
    return sums.astype(np.float64, copy=False)
