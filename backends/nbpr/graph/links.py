"""The in-edges of a graph: the one stored form, from which all else is derived."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints
from nbpr.base.summation import totals_by
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.compiler.stand_ins import inline
from nbpr.runtime.threads.cpus import default_threads

# Up to this many vertices plus edges a graph is a toy, for which loading LLVM would never pay.
SMALL = 2000
# Starting a row costs about as much as reading this many edges.
ROW_COST = 8

Derived = TypeVar("Derived")


class InEdges(NamedTuple):
    """Compressed rows, as kernels take them. Row v is ``offsets[v]:offsets[v + 1]``.

    The walk follows edge e with probability ``scale[sources[e]] * weights[e]``. An unweighted
    graph has empty ``weights``. A sink has ``scale`` 0.
    """

    offsets: Ints
    sources: Ids
    weights: Floats
    scale: Floats


class OutEdges(NamedTuple):
    """The same edges, grouped by their source."""

    offsets: Ints
    targets: Ids
    weights: Floats


@inline
def span(cuts: Ints, piece: int) -> range:
    """The positions between two cuts; unsigned, which spares the test for a negative index."""
    return range(np.uint64(cuts[piece]), np.uint64(cuts[np.int64(piece) + 1]))


@inline
def length(cuts: Ints, piece: int) -> int:
    return int(cuts[np.uint64(np.int64(piece) + 1)] - cuts[np.uint64(piece)])


@inline
def along(edges: InEdges | OutEdges, edge: int, share: float) -> float:
    """What an edge carries. A share is a rank times its vertex's scale."""
    return share * edges.weights[edge] if edges.weights.size else share


class Links:
    """The in-edges, and what was derived from them so far. Never changed once built."""

    def __init__(self, edges: InEdges, max_degree: int) -> None:
        self.edges = edges
        self.max_degree = max_degree
        self.n = len(edges.offsets) - 1
        self.size = self.n + len(edges.sources)
        self.small = self.size <= SMALL
        self._derived: dict[Hashable, Any] = {}

    def derived(self, build: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """Return ``build(self, *arguments)``, computed on first use and kept."""
        # No lock, which a fork could leave held: racing callers all get the first one stored.
        key = (build, *arguments)
        if key not in self._derived:
            self._derived.setdefault(key, build(self, *arguments))
        return cast(Derived, self._derived[key])

    def passes(self, test: Callable[[InEdges], bool]) -> bool:
        if test not in self._derived:
            self._derived[test] = test(self.edges)
        return bool(self._derived[test])

    def latest(self, build: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """``derived``, but only the latest is kept: a scan over alpha must not fill the memory."""
        built_for, built = self._derived.get(build, (None, None))
        if built_for != arguments:
            self._derived[build] = _, built = arguments, build(self, *arguments)
        return cast(Derived, built)


def build_links(n: int, sources: Ids, targets: Ids, weights: Floats | None) -> Links:
    """Group checked edges by target, keeping their order within each row."""
    if weights is not None and not weights.all():
        positive = weights > 0
        sources, targets, weights = sources[positive], targets[positive], weights[positive]
    if weights is None or not weights.size or weights.min() == weights.max():
        fractions, out_weight = np.empty(0), None
    else:
        fractions, out_weight = _fractions_of_source(n, sources, weights)
    offsets, sources, fractions, out_degree = _grouped(n, sources, targets, fractions)
    scale = np.maximum(out_degree if out_weight is None else out_weight, 0.5)
    np.divide(out_degree > 0, scale, out=scale)
    max_degree = max(out_degree.max(initial=0), (offsets[1:] - offsets[:-1]).max(initial=0))
    return Links(InEdges(offsets, sources, fractions, scale), int(max_degree))


def _grouped(n: int, sources: Ids, targets: Ids, weights: Floats) -> tuple[Ints, Ids, Floats, Ints]:
    """Return the rows' offsets, sources and weights, and each vertex's out-degree."""
    if n + len(sources) > SMALL:
        with loading():
            from nbpr.graph.grouping import group_by_target
        return group_by_target(n, sources, targets, weights, default_threads(n + len(sources)))
    order = targets.argsort(kind="stable")
    offsets = np.zeros(n + 1, np.int64)
    np.bincount(targets, minlength=n).cumsum(out=offsets[1:])
    weights = weights[order] if weights.size else weights
    return offsets, sources[order], weights, np.bincount(sources, minlength=n)


def links_of_index(sources: Ints, by_target: Ints, offsets: Ints, out_offsets: Ints) -> Links:
    """Copy edges with no weights, given their order by target and the offsets of both groupings."""
    n = len(offsets) - 1
    if n + len(sources) <= SMALL:
        targets = np.arange(n, dtype=np.uint32).repeat(np.diff(offsets))
        return build_links(n, sources[by_target].astype(np.uint32), targets, None)
    with loading():
        from nbpr.graph.grouping import copy_index
    edges = InEdges(offsets.copy(), np.empty(len(sources), np.uint32), np.empty(0), np.empty(n))
    return Links(edges, copy_index(sources, by_target, out_offsets, edges))


def out_edges(links: Links, values: Floats | None = None) -> OutEdges:
    """Each row is in ascending order of target. ``values`` take the place of the weights."""
    weights = links.edges.weights if values is None else values
    return OutEdges(*_grouped(links.n, edge_targets(links), links.edges.sources, weights)[:3])


def _fractions_of_source(n: int, sources: Ids, weights: Floats) -> tuple[Floats, Floats]:
    """Rescale each vertex's out-weights to add up to about 1; return them and the exact sums.

    After this no weight, however large or small, can overflow in a kernel.
    """
    groups = sources.astype(np.intp)
    rough = np.bincount(groups, weights, n)
    if np.isinf(rough).any():
        weights = weights * np.where(np.isinf(rough), 2.0**-64, 1.0)[groups]
        rough = np.bincount(groups, weights, n)
    fractions = weights / rough[groups]
    return fractions, totals_by(groups, fractions, n)


def sinks(links: Links) -> Ints:
    return np.flatnonzero(links.edges.scale == 0)


def edge_targets(links: Links) -> Ids:
    """The target of each in-edge: the row-index array."""
    offsets = links.edges.offsets
    return np.arange(links.n, dtype=np.uint32).repeat(offsets[1:] - offsets[:-1])


def balanced_rows(links: Links, parts: int) -> Ints:
    return balanced_cuts(links.edges.offsets, parts)


def balanced_cuts(offsets: Ints, parts: int) -> Ints:
    """Cut compressed rows into runs of about equal work; part p is ``cuts[p]:cuts[p + 1]``."""
    work = offsets + ROW_COST * np.arange(len(offsets))
    return np.array(work.searchsorted(np.arange(parts + 1) * work[-1] // parts), np.int64)
