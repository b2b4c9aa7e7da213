"""Propagate any signal over a graph: Y = (1 - alpha) X + alpha M Y, with a bound for each column.

``operators`` writes each M as the default solver takes it, ``lanes`` holds a block of columns,
``certificate`` takes the step that bounds the error, and ``solver`` joins them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats
from nbpr.base.checks import real_number, whole_number
from nbpr.equation.choices import MOST_SWEEPS
from nbpr.errors import NotConverged
from nbpr.graph import Graph, as_graph
from nbpr.propagation.signals import Signal, as_signal
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.threads.cpus import choose_threads

__all__ = ["Propagation"]

NORMS = {"symmetric": 2.0, "walk": 1.0, "average": np.inf}


@dataclass(frozen=True, eq=False)
class Propagation:
    """A propagated signal, and a proven bound on the error of each column."""

    values: NDArray[Any]
    """A row for each vertex, in the graph's order. It is a vector if the signal was."""
    error_bounds: Floats
    """For each column, a bound on its distance from the true one, in the normalization's norm."""
    iterations: int
    """The most sweeps over the edges that a column took."""


def propagate(
    graph: Graph | Any,
    signal: Any,
    *,
    alpha: float = 0.85,
    normalization: str = "symmetric",
    tol: float = 1e-6,
    steps: int | None = None,
    threads: int | None = None,
) -> Propagation:
    """Solve Y = (1 - alpha) X + alpha M Y. Nothing is normalised, and a sink loses what it gets.

    :param signal: X, which may be signed: a vector, a matrix or a data frame with a row for each
        vertex, or a mapping from label to value. pandas' rows are matched by their index.
    :param normalization: ``"symmetric"``, ``"walk"`` or ``"average"``. :doc:`propagation` gives M
        for each, and its norm.
    :param tol: the error allowed in each column, as a part of that column's norm in X.
    :param steps: take exactly this many steps from X, and return whatever the bound. Then float32
        stays float32, and ``alpha`` may be 1.
    :param threads: the most threads to use.
    :raises NotConverged: if float64 cannot certify ``tol``. Its ``result`` is the best answer.
    :raises ValueError: for NaN, infinity or a wrong shape, saying where.
    """
    graph, alpha, tol = (
        as_graph(graph),
        real_number("alpha", alpha, 0, 1),
        real_number("tol", tol, 0),
    )
    if not (isinstance(normalization, str) and normalization in NORMS):
        raise ValueError(f"normalization must be one of {', '.join(NORMS)}, not {normalization!r}")
    if steps is not None:
        steps = whole_number("steps", steps, 0, MOST_SWEEPS)
    elif alpha == 1:
        raise ValueError("alpha must be less than 1, unless steps is given")
    return propagate_signal(
        graph, as_signal(graph, signal), alpha, normalization, tol, steps, threads
    )


def propagate_signal(
    graph: Graph,
    signal: Signal,
    alpha: float,
    normalization: str,
    tol: float,
    steps: int | None,
    threads: int | None,
    max_iter: int = MOST_SWEEPS,
) -> Propagation:
    """For checked arguments."""
    threads = choose_threads(threads, graph._links.size * min(signal.width, 4))
    dtype = np.float32 if signal.is_float32 and steps is not None else np.float64
    values, bounds = np.empty((graph.n, signal.width), dtype), np.zeros(signal.width)
    sweeps, shortfall = 0, None
    if graph.n:
        with loading():
            from nbpr.propagation.lanes import blocks_of
            from nbpr.propagation.operators import operator_of
            from nbpr.propagation.solver import BlockSolver
        operator = operator_of(graph, normalization)
        for chosen in blocks_of(signal.width, graph._links, are_steps=steps is not None):
            block = BlockSolver(operator, signal.columns(chosen), alpha, tol, threads, max_iter)
            block.solve(steps)
            bounds[chosen] = block.write_to(values[:, chosen], steps)
            sweeps, shortfall = max(sweeps, block.sweeps), shortfall or block.shortfall(steps)
            del block
    result = Propagation(values[:, 0] if signal.is_vector else values, bounds, sweeps)
    if shortfall:
        raise NotConverged(shortfall, result)
    return result
