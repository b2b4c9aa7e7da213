"""Local queries: the best vertices near a seed, at a cost that does not grow with the graph."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import callback, ignores_missing, real_number, truth_value, whole_number
from nbpr.base.extras import require
from nbpr.base.labels import PositionLabels, as_labels
from nbpr.base.order import Leaders, Ranking, eligible, leaders, places_of_eligible
from nbpr.base.touched_labels import TouchedLabels
from nbpr.base.vertex_set import Members, members_of, positions_of
from nbpr.equation.distributions import Distribution, sparse_distribution
from nbpr.graph import Graph, as_graph
from nbpr.graph.links import Rows, out_edges, transposed
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.threads.cpus import choose_threads

__all__ = ["LocalResult", "TopRows"]

# For the choice of threads, a seed counts as this many edges.
_WORK_PER_SEED = 10_000
_FEW = 1000


@dataclass(frozen=True, eq=False)
class LocalResult(Ranking):
    """Scores of the vertices that a query touched. Any other scores 0, and is never listed.

    A pickle of it may keep only their labels, and then takes any other for an untouched vertex.
    """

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

    def __getitem__(self, label: Hashable) -> float:
        """Return one vertex's score, which is 0 if it was not touched, or raise ``KeyError``."""
        is_unknown = isinstance(self._labels, TouchedLabels) and self._labels.find(label) is None
        return 0.0 if is_unknown else super().__getitem__(label)

    def __reduce__(self) -> tuple[Any, ...]:
        arrays, labels = (self.vertices, self.scores, self.error_bound), as_labels(self._labels)
        if isinstance(labels, PositionLabels) or len(labels) <= _FEW + 2 * len(self.vertices):
            return _unpickle_local, (*arrays, len(labels), labels)
        return _unpickle_local, (*arrays, len(labels), tuple(labels.at(self.vertices)))

    def _score(self, vertex: int) -> float:
        return float(self.scores[slice(*self.vertices.searchsorted([vertex, vertex + 1]))].sum())

    def _leaders(self, k: int, exclude: Iterable[Any], among: Iterable[Any] | None) -> Leaders:
        labels = as_labels(self._labels)
        barred, chosen = eligible(labels, exclude, among, isinstance(labels, TouchedLabels))
        kept = places_of_eligible(self.vertices, barred, chosen)
        best = leaders(vertices := self.vertices[kept], self.scores[kept], k)
        if chosen is None:
            return best._replace(untouched=len(labels) - len(barred.positions) > len(vertices))
        is_unsure = chosen.lacks_some and isinstance(labels, TouchedLabels)
        return best._replace(untouched=is_unsure or _outnumber(chosen, barred, len(vertices)))


def _outnumber(chosen: Members, barred: Members, count: int) -> bool:
    """Whether more than ``count`` of the chosen are not barred. The first few mostly tell."""
    if len(chosen.positions) - len(barred.positions) > count:
        return True
    runs = chosen.positions[: 4 * count + _FEW], chosen.positions
    return any(np.count_nonzero(~barred.include(run)) > count for run in runs)


# Stored pickles name this function. The labels are those of all n vertices, or of the touched.
def _unpickle_local(
    vertices: Ints, scores: Floats, error_bound: float, n: int, labels: Sequence[Hashable]
) -> LocalResult:
    held = as_labels(labels) if len(labels) == n else TouchedLabels(n, vertices, tuple(labels))
    return LocalResult(vertices, scores, error_bound, held)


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
    graph: Graph | Any,
    personalization: Distribution,
    *,
    alpha: float = 0.85,
    epsilon: float = 1e-6,
    missing: str = "error",
) -> LocalResult:
    """Approximate :func:`pagerank` from below, touching only vertices near the seeds.

    Keep the :class:`Graph`: the first query builds its out-edges. Threads may query it at once.

    :param personalization: the seeds, in any form that :func:`pagerank` takes. A mapping, a set
        or a sparse row costs nothing for the other vertices.
    :param alpha: the chance that the walk follows an edge; less than 1.
    :param epsilon: a vertex passes on its unspent rank while that is at least ``epsilon`` times
        its number of out-edges. The work is about ``1 / (epsilon * (1 - alpha))`` edges at most.
    :param missing: ``"ignore"`` passes over seeds that are not vertices, unless all are so.
    """
    graph, (alpha, epsilon) = as_graph(graph), _checked(alpha, epsilon)
    seeds, chances = sparse_distribution(
        graph, "personalization", personalization, ignores_missing(missing)
    )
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
    among: Iterable[Any] | None = None,
    exclude_neighbours: bool = False,
) -> TopRows:
    """Return the ``k`` best of :func:`pagerank_local` for each seed alone, on all cores.

    By default a row includes its seed. It is shorter if fewer vertices were touched. The bits do
    not depend on the threads.

    :param seeds: labels, one for each row; every vertex by default.
    :param progress: called on the caller's thread with the rows done, and the rows in all.
    :param among: the labels to choose the best from, as in :meth:`Result.top`.
    :param exclude_neighbours: leave out the seed, and the ends of its out-edges.
    """
    graph, k = as_graph(graph), whole_number("k", k, 1)
    ids = np.arange(graph.n) if seeds is None else positions_of(graph._labels, "seeds", seeds)
    chosen = None if among is None else members_of(graph._labels, "among", among).positions
    neighbours = None
    if truth_value("exclude_neighbours", exclude_neighbours):
        # An edge of weight zero is never walked, but makes a neighbour all the same.
        stored, links = graph._stored.rows, graph._links
        has_zeros = len(stored.ends) > len(links.edges.sources)
        neighbours = transposed(stored) if has_zeros else links.derived(out_edges)
    arguments = *_checked(alpha, epsilon), threads, progress
    return rows_of(graph, ids, k, *arguments, among=chosen, neighbours=neighbours)


def rows_of(
    graph: Graph,
    seeds: Ints,
    k: int,
    alpha: float,
    epsilon: float,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    pseudorank: bool = False,
    among: Ints | None = None,
    neighbours: Rows | None = None,
) -> TopRows:
    """For adapters too, whose host may let the rank of sinks leak away."""
    threads = choose_threads(threads, len(seeds) * _WORK_PER_SEED)
    tell = callback("progress", progress) or (lambda *_: None)
    with loading():
        from nbpr.variants.push.driver import push_each
        from nbpr.variants.push.top_k import make_filter
    threads = min(threads, len(seeds) or 1)
    listed = make_filter(graph.n, among, neighbours)
    rows = push_each(graph._links, alpha, epsilon, seeds, k, listed, threads, tell, pseudorank)
    return TopRows(*rows, graph.n)


def _checked(alpha: float, epsilon: float) -> tuple[float, float]:
    alpha, epsilon = real_number("alpha", alpha, 0, 1), real_number("epsilon", epsilon, 0)
    if alpha == 1:
        raise ValueError("alpha must be less than 1, as a walk that never restarts is not local")
    if not 0 < epsilon < np.inf:
        raise ValueError(f"epsilon must be a finite number above 0, not {epsilon!r}")
    return alpha, epsilon
