"""The certificate: a true bound on the error of any vector, whoever proposed it.

One exact step G shrinks L1 distances by alpha and fixes the true vector x*. So
|x - x*| <= |Gx - x| + alpha * |x - x*|, that is, |x - x*| <= |Gx - x| / (1 - alpha).
Gx itself is closer by a factor of alpha.

The step is taken here from the stored in-edges, with code that no variant uses to iterate.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats
from nbpr.equation.problem import Problem
from nbpr.graph.links import edge_targets, sinks
from nbpr.runtime.compiler.loading import LazyModule

if TYPE_CHECKING:
    from nbpr.equation.certificate import single as _single
else:
    _single = LazyModule(f"{__name__}.single")

ROUNDING = 2.0**-53


class Certificate(NamedTuple):
    """Scores x that sum to 1, the step Gx, and the L1 norm of the residual Gx - x."""

    scores: Floats
    stepped: Floats
    residual_norm: float
    is_positive: bool = False
    """Whether the step is known to give every vertex a score."""

    @property
    def residual(self) -> Floats:
        return self.stepped - self.scores


def allowance(n: int, m: int, max_degree: int) -> float:
    """How far rounding can move the computed step from the exact one, in L1.

    Each unit of rank passes through at most 12 roundings on its way from the caller's numbers
    to the new vector; the manual's page on accuracy counts them. The second term covers the
    remainders of the split sums.
    """
    remainders = (m + n) * (max_degree + summation.PREFIX_SUM_LENGTH) + n * n
    return 16 * ROUNDING + remainders * 2.0**-102


def problem_allowance(problem: Problem) -> float:
    links = problem.links
    return allowance(links.n, len(links.edges.sources), links.max_degree)


def error_bound(residual_norm: float, alpha: float, n: int, rounding: float) -> float:
    """Bound the error of x by the computed norm of its residual, or of Gx by alpha times that."""
    if alpha == 1:
        return math.inf
    # The factor covers the subtractions, the norm's own sum, and this line.
    return (residual_norm + rounding) * (1 + (2 * n + 8) * ROUNDING) / (1 - alpha)


def certify(problem: Problem, proposed: Floats, threads: int) -> Certificate:
    """Make a distribution of ``proposed``, and take one step from it."""
    if problem.links.small:
        return _certify_in_numpy(problem, proposed)
    return _single.certify(problem, proposed, threads)


def _certify_in_numpy(problem: Problem, proposed: Floats) -> Certificate:
    links, alpha = problem.links, problem.alpha
    scores = np.maximum(proposed, 0.0)
    mass = float(scores.sum())
    scores = scores / mass if 0 < mass < math.inf else problem.teleport.copy()
    sink_mass = summation.total(scores[links.derived(sinks)])
    flows = (scores * links.edges.scale)[links.edges.sources]
    if links.edges.weights.size:
        flows *= links.edges.weights
    pivot = summation.fine_pivot(links.max_degree)
    inflow = summation.totals_by(links.derived(edge_targets), flows, links.n, pivot)
    stepped = alpha * (inflow + sink_mass * problem.dangling) + (1 - alpha) * problem.teleport
    return Certificate(scores, stepped, float(np.abs(stepped - scores).sum()))
