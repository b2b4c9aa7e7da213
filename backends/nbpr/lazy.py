"""The lazy walk: a diffusion that conserves its total, with no teleport."""

from typing import Any

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.checks import real_number, whole_number
from nbpr.equation.choices import MOST_SWEEPS
from nbpr.graph import Graph, as_graph
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.threads.cpus import choose_threads


def lazy_walk(
    graph: Graph | Any, alpha: float = 0.85, iterations: int = 50, threads: int | None = None
) -> Floats:
    """Return each vertex's score after some steps of a lazy walk. This is not PageRank.

    Scores start equal and always sum to 1. In a step, a vertex gives ``alpha`` of its score to
    its out-neighbours, by weight, and keeps the rest; a sink keeps all. Nothing teleports, so
    score collects wherever the walk cannot leave, and there is no error bound.

    :param graph: a :class:`Graph` or a SciPy sparse matrix.
    :param alpha: the part of its score that a vertex gives away, from 0 to 1.
    :param iterations: the number of steps.
    :param threads: the most threads to use. The scores do not depend on it.
    """
    links = as_graph(graph)._links
    alpha = real_number("alpha", alpha, 0, 1)
    iterations = whole_number("iterations", iterations, 0, MOST_SWEEPS)
    threads = choose_threads(threads, links.size)
    if links.n == 0:
        return np.empty(0)
    with loading():
        from nbpr.variants.lazy import take_steps
    return take_steps(links, alpha, iterations, threads)
