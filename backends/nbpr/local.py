"""Local queries: the best vertices near a seed, at a cost that does not grow with the graph."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import callback, real_number, whole_number
from nbpr.base.extras import require
from nbpr.base.labels import as_labels
from nbpr.base.order import Leaders, Ranking, eligible, leaders
from nbpr.equation.distributions import Distribution, sparse_distribution
from nbpr.graph import Graph, as_graph
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.threads.cpus import choose_threads

__all__ = ["LocalResult", "TopRows"]

# For the choice of threads, a seed counts as this many edges.
_WORK_PER_SEED = 10_000


@dataclass(frozen=True, eq=False)
class LocalResult(Ranking):
    """Scores of the vertices that a query touched. Any other scores 0, and is never listed."""

    vertices: Ints
    """Their positions, in ascending order."""
    scores: Floats
    """A lower bound on the true score of each."""
    error_bound: float
    """The L1 distance from the true vector, over all the vertices, is at most this."""
    _labels: Sequence[Hashable] = field(repr=False)

    def to_dict(self) -> dict[Any, float]:
        """Return {label: score} for the vertices touched, in vertex order."""
        return dict(zip(self._named(self.vertices), self.scores.tolist(), strict=True))

    def _leaders(self, k: int, exclude: Iterable[Any], among: Iterable[Any] | None) -> Leaders:
        barred, chosen = eligible(as_labels(self._labels), exclude, among)
        if chosen is None:
            kept, count = ~np.isin(self.vertices, barred), len(self._labels) - len(barred)
        else:
            kept, count = np.isin(self.vertices, chosen), len(chosen)
        best = leaders(self.vertices[kept], self.scores[kept], k)
        return best._replace(untouched=count - int(kept.sum()))


@dataclass(frozen=True, eq=False)
class TopRows:
    """A row for each seed, best first. Row i is ``indptr[i]:indptr[i + 1]``."""

    indptr: Ints
    indices: Ints
    """The positions of the vertices."""
    scores: Floats
    """A lower bound on the true score of each."""
    error_bounds: Floats
    """For each row, the L1 bound of its whole query, before all but the best were dropped."""
    _n: int = field(repr=False)

    def to_scipy(self) -> Any:
        """Return a copy as a SciPy ``csr_array``, with a column for each vertex."""
        arrays, shape = (self.scores, self.indices, self.indptr), (len(self.indptr) - 1, self._n)
        return require("scipy.sparse", "files").csr_array(arrays, shape=shape, copy=True)


def pagerank_local(
    graph: Graph | Any, personalization: Distribution, *, alpha: float = 0.85, epsilon: float = 1e-6
) -> LocalResult:
    """Approximate :func:`pagerank` from below, touching only vertices near the seeds.

    Keep the :class:`Graph`: the first query builds its out-edges. Threads may query it at once.

    :param personalization: the seeds, in any form that :func:`pagerank` takes. A mapping, a set
        or a sparse row costs nothing for the other vertices.
    :param alpha: the chance that the walk follows an edge; less than 1.
    :param epsilon: a vertex passes on its unspent rank while that is at least ``epsilon`` times
        its number of out-edges. The work is about ``1 / (epsilon * (1 - alpha))`` edges at most.
    """
    graph, (alpha, epsilon) = as_graph(graph), _checked(alpha, epsilon)
    seeds, chances = sparse_distribution(graph, "personalization", personalization)
    with loading():
        from nbpr.variants.push.driver import push_one
    return LocalResult(*push_one(graph._links, alpha, epsilon, seeds, chances), graph._labels)


def top_k_matrix(
    graph: Graph | Any,
    k: int,
    *,
    seeds: Iterable[Any] | None = None,
    alpha: float = 0.85,
    epsilon: float = 1e-6,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> TopRows:
    """Return the ``k`` best of :func:`pagerank_local` for each seed alone, on all cores.

    A row includes its seed, and is shorter if fewer vertices were touched. The bits do not depend
    on the threads.

    :param seeds: labels, one for each row; every vertex by default.
    :param progress: called on the caller's thread with the rows done, and the rows in all.
    """
    graph, k = as_graph(graph), whole_number("k", k, 1)
    ids = np.arange(graph.n) if seeds is None else graph._labels.find_all("seeds", seeds)
    return rows_of(graph, ids, k, *_checked(alpha, epsilon), threads, progress)


def rows_of(
    graph: Graph,
    seeds: Ints,
    k: int,
    alpha: float,
    epsilon: float,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    pseudorank: bool = False,
) -> TopRows:
    """For adapters too, whose host may let the rank of sinks leak away."""
    threads = choose_threads(threads, len(seeds) * _WORK_PER_SEED)
    tell = callback("progress", progress) or (lambda *_: None)
    with loading():
        from nbpr.variants.push.driver import push_each
    threads = min(threads, len(seeds) or 1)
    rows = push_each(graph._links, alpha, epsilon, seeds, k, threads, tell, pseudorank)
    return TopRows(*rows, graph.n)


def _checked(alpha: float, epsilon: float) -> tuple[float, float]:
    alpha, epsilon = real_number("alpha", alpha, 0, 1), real_number("epsilon", epsilon, 0)
    if alpha == 1:
        raise ValueError("alpha must be less than 1, as a walk that never restarts is not local")
    if not 0 < epsilon < np.inf:
        raise ValueError(f"epsilon must be a finite number above 0, not {epsilon!r}")
    return alpha, epsilon
