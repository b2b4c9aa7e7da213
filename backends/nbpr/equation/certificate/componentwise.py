"""A bound on the relative error of every score. The manual's page on accuracy derives it.

If a witness w has the slack s = w - alpha * w S, and the residual is at most e * s at every
vertex, then so is the error at most e * w. The true vector is a witness with slack (1 - alpha) p.
"""

import math

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats
from nbpr.equation.certificate import ROUNDING, Certificate
from nbpr.equation.problem import Problem
from nbpr.graph.links import edge_targets, sinks

# Below this, products in the step may be subnormal, and lose their relative accuracy.
SMALLEST_PROVED = 1e-280
# Covers the few roundings in evaluating a bound.
_MARGIN = 1 + 32 * ROUNDING


def bound_by_teleport(problem: Problem, certificate: Certificate) -> float:
    """The relative error of the certificate's step, if the walk can restart anywhere."""
    links, alpha, teleport, _ = problem
    if (least := float(teleport.min())) < SMALLEST_PROVED:
        return math.inf
    rounding = certificate.stepped * (16 * ROUNDING)
    rounding += np.abs(certificate.residual)
    rounding /= teleport
    # What the split sums may lose at one vertex, however little it has.
    floor = (
        links.max_degree * (links.max_degree + summation.PREFIX_SUM_LENGTH) + links.n**2
    ) * 2.0**-102
    return (float(rounding.max()) + floor / least) * _MARGIN / (1 - alpha)


def bound_by_witness(
    problem: Problem, scores: Floats, witness: Floats
) -> tuple[Certificate, float]:
    """Take a step that is accurate at every vertex, and bound its relative error.

    Both vectors must be zero just where the walk cannot go.
    """
    links, alpha, teleport, _ = problem
    stepped = _followed(problem, scores) + (1 - alpha) * teleport
    residual = stepped - scores
    certificate = Certificate(scores, stepped, float(np.abs(residual).sum()))
    degrees = np.diff(links.edges.offsets).astype(np.float64)
    rounding = 20 * ROUNDING + (degrees**2 * (links.max_degree + 1) + links.n**2) * 2.0**-102
    slack = witness - _followed(problem, witness) * (1 + rounding)
    reached = (scores > 0) | (stepped > 0)
    if min(stepped[reached].min(), slack[reached].min()) < SMALLEST_PROVED:
        return certificate, math.inf
    excess = ((np.abs(residual) + rounding * stepped)[reached] / slack[reached]).max()
    part = float(excess * (witness[reached] / stepped[reached]).max()) * _MARGIN
    return certificate, part / (1 - part) * _MARGIN if part < 1 else math.inf


def _followed(problem: Problem, vector: Floats) -> Floats:
    """alpha * vector * S. Each row is scaled to sum to at most 1 before it is split."""
    links, (offsets, sources, weights, scale) = problem.links, problem.links.edges
    flows, targets = (vector * scale)[sources], edge_targets(links)
    if weights.size:
        flows *= weights
    units = np.full(links.n, np.finfo(np.float64).tiny)
    np.maximum.at(units, targets, flows)
    units *= np.diff(offsets).clip(1)
    flows /= units[targets]
    pivot = summation.fine_pivot(links.max_degree + 1)
    inflow = summation.totals_by(targets, flows, links.n, pivot) * units
    sunk = math.fsum(vector[links.derived(sinks)].tolist())
    return problem.alpha * (inflow + sunk * problem.dangling)
