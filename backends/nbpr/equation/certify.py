"""The certificate: a true bound on the error of any vector, whoever proposed it.

One exact step G shrinks L1 distances by alpha and fixes the true vector x*. So
|x - x*| <= |Gx - x| + alpha * |x - x*|, that is, |x - x*| <= |Gx - x| / (1 - alpha).
The step is taken here from the stored in-edges, with code that no variant uses to iterate.
"""

import math
from typing import NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats
from nbpr.equation.problem import Problem
from nbpr.graph.links import edge_targets, sinks
from nbpr.runtime.compiler.loading import loading

ROUNDING = 2.0**-53


class Certificate(NamedTuple):
    """Scores that sum to 1, the residual Gx - x, its L1 norm, and the bound that follows."""

    scores: Floats
    residual: Floats
    change: float
    bound: float

    def meets(self, tol: float, alpha: float) -> bool:
        """At alpha = 1 there is no bound, and the change of one step stands in for it."""
        return (self.bound if alpha < 1 else self.change) <= tol


def allowance(n: int, m: int, max_degree: int) -> float:
    """How far rounding can move the computed step from the exact one, in L1.

    Each unit of rank passes through at most 12 roundings on its way from the caller's numbers
    to the new vector; the manual's page on accuracy counts them. The second term covers the
    remainders of the split sums.
    """
    return 16 * ROUNDING + ((m + n) * (max_degree + summation.RUN) + n * n) * 2.0**-102


def problem_allowance(problem: Problem) -> float:
    """The allowance for a problem's graph."""
    links = problem.links
    return allowance(links.n, len(links.edges.sources), links.max_degree)


def error_bound(change: float, alpha: float, n: int, rounding: float) -> float:
    """Turn the computed norm of a residual of ``n`` entries into a bound on the error."""
    if alpha == 1:
        return math.inf
    # The factor covers the subtractions, the norm's own sum, and this line.
    return (change + rounding) * (1 + (2 * n + 8) * ROUNDING) / (1 - alpha)


def certify(problem: Problem, proposed: Floats, threads: int) -> Certificate:
    """Make a distribution of ``proposed`` and bound its error."""
    links = problem.links
    scores = np.maximum(proposed, 0.0)
    mass = float(scores.sum())
    if not 0 < mass < math.inf:
        scores, mass = problem.teleport.copy(), 1.0
    if links.small:
        scores /= mass
        shares = scores * links.edges.scale
        residual = _residual_in_numpy(problem, scores, shares)
    else:
        with loading():
            from nbpr.equation.residual import compute_residual, spread
        shares = np.empty_like(scores)
        sink_mass = spread(scores, mass, links.edges.scale, shares)
        residual = compute_residual(problem, scores, shares, sink_mass, threads)
    change = float(np.abs(residual, out=shares).sum())
    bound = error_bound(change, problem.alpha, links.n, problem_allowance(problem))
    return Certificate(scores, residual, change, bound)


def _residual_in_numpy(problem: Problem, scores: Floats, shares: Floats) -> Floats:
    links, alpha = problem.links, problem.alpha
    sink_mass = summation.total(scores[links.derived(sinks)])
    flows = shares[links.edges.sources]
    if links.edges.weights.size:
        flows *= links.edges.weights
    inflow = summation.totals_by(links.derived(edge_targets), flows, links.n)
    return alpha * (inflow + sink_mass * problem.dangling) + (1 - alpha) * problem.teleport - scores
