"""A bound on the relative error of every score. The manual's page on accuracy derives it.

If a witness w has the slack s = w - alpha * w S, and the residual is at most e * s at every
vertex, then so is the error at most e * w. The true vector is a witness with slack (1 - alpha) p.
"""

import math

import numpy as np

from nbpr.base import summation
from nbpr.equation.certificate import ROUNDING, Certificate
from nbpr.equation.problem import Problem

# Below this, products in the step may be subnormal, and lose their relative accuracy.
SMALLEST_PROVED = 1e-280
# Covers the few roundings in evaluating a bound.
MARGIN = 1 + 32 * ROUNDING


def bound_by_teleport(problem: Problem, certificate: Certificate) -> float:
    """The relative error of the certificate's step, if the walk can restart anywhere."""
    links, alpha, teleport, _ = problem
    if (least := float(teleport.min())) < SMALLEST_PROVED:
        return math.inf
    rounding = certificate.stepped * (16 * ROUNDING)
    rounding += np.abs(certificate.residual)
    rounding /= teleport
    # What the split sums may lose at one vertex, however little it has.
    floor = links.max_degree * (links.max_degree + summation.PREFIX_SUM_LENGTH) + links.n**2
    return (float(rounding.max()) + floor * 2.0**-102 / least) * MARGIN / (1 - alpha)
