"""A step that is accurate at every vertex, however small its score, and its bound by a witness."""

import math
from typing import NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats, Floats2D
from nbpr.equation.certificate import ROUNDING, Certificate
from nbpr.equation.certificate.componentwise import MARGIN, SMALLEST_PROVED
from nbpr.equation.certificate.passes import BATCH, own_batches
from nbpr.equation.problem import Problem, Walk
from nbpr.graph.links import along, length, sinks, span
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control

_EXPONENT = 0x7FF << 52


class _Vector(NamedTuple):
    values: Floats
    shares: Floats
    sink_mass: float
    fine_pivot: float


def _vector(problem: Problem, values: Floats) -> _Vector:
    links = problem.links
    exponent = math.frexp((sunk := values[links.derived(sinks)]).sum())[1]
    sink_mass = math.ldexp(summation.total(np.ldexp(sunk, -exponent)), exponent)
    shares = values * links.edges.scale
    return _Vector(values, shares, sink_mass, summation.fine_pivot(links.max_degree))


@inline
def _followed(walk: Walk, vector: _Vector, vertex: int) -> float:
    """An entry of alpha * vector * S. The pivots of its split sum are scaled to suit the row."""
    edges, largest, coarse, fine = walk.edges, 0.0, 0.0, 0.0
    for edge in span(edges.offsets, vertex):
        largest = max(largest, along(edges, edge, vector.shares[edges.sources[edge]]))
    most = np.float64(largest * length(edges.offsets, vertex))
    unit = np.int64(most.view(np.int64) & _EXPONENT).view(np.float64)
    pivot, fine_pivot = unit * summation.PIVOT, unit * vector.fine_pivot
    for edge in span(edges.offsets, vertex):
        flow = along(edges, edge, vector.shares[edges.sources[edge]])
        rounded = (flow + pivot) - pivot
        coarse, fine = coarse + rounded, fine + (((flow - rounded) + fine_pivot) - fine_pivot)
    return float(walk.alpha * (coarse + fine + vector.sink_mass * walk.dangling[vertex]))


@kernel
def _step(
    control: Control, walk: Walk, x: _Vector, witness: _Vector, stepped: Floats, largest: Floats2D
) -> None:
    """Leave the largest residual for each unit of slack, and witness for each unit of score."""
    own, n, excess, spread = own_batches(walk.edges, control), stepped.size, 0.0, 0.0
    for vertex in range(own.start * BATCH, min(own.stop * BATCH, n)):
        score = _followed(walk, x, vertex) + (1 - walk.alpha) * walk.teleport[vertex]
        stepped[vertex], degree = score, float(length(walk.edges.offsets, vertex))
        if score or x.values[vertex] or witness.values[vertex]:
            rounding = 20 * ROUNDING + (x.fine_pivot * degree**2 + 2.0**-52 * n * n) * 2.0**-50
            slack = witness.values[vertex] - _followed(walk, witness, vertex) * (1 + rounding)
            residual = abs(score - x.values[vertex]) + rounding * score
            provable = score >= SMALLEST_PROVED and slack >= SMALLEST_PROVED
            excess = max(excess, residual / slack if provable else np.inf)
            spread = max(spread, witness.values[vertex] / score if provable else 1.0)
    largest[control.thread, 0], largest[control.thread, 1] = excess, spread


def bound_by_witness(
    problem: Problem, scores: Floats, witness: Floats, threads: int
) -> tuple[Certificate, float]:
    """The step, and its relative error. No flow from a positive score to a zero may underflow."""
    stepped, largest = np.empty(len(scores)), np.zeros((threads, 2))
    vectors = _vector(problem, scores), _vector(problem, witness)
    team.run(_step, threads, problem.walk, *vectors, stepped, largest)
    part = float(largest.max(axis=0).prod()) * MARGIN
    certificate = Certificate(scores, stepped, float(np.abs(stepped - scores).sum()))
    return certificate, part / (1 - part) * MARGIN if part < 1 else math.inf
