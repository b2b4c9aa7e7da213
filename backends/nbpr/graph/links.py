"""The in-edges of a graph: the one stored form, from which every other layout is derived."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints
from nbpr.base.summation import totals_by
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.threads.cpus import default_threads

# Up to this many vertices plus edges, NumPy serves three calls in the time that LLVM takes to load.
SMALL = 50_000

Layout = TypeVar("Layout")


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


class Links:
    """The in-edges, and the layouts derived from them so far. Never changed once built."""

    def __init__(self, edges: InEdges, max_degree: int) -> None:
        self.edges = edges
        self.max_degree = max_degree
        self.n = len(edges.offsets) - 1
        self.size = self.n + len(edges.sources)
        self.small = self.size <= SMALL
        self._derived: dict[Hashable, Any] = {}

    def derived(self, build: Callable[..., Layout], *arguments: Hashable) -> Layout:
        """Return ``build(self, *arguments)``, computed on first use and kept."""
        # No lock, which a fork could leave held: racing callers all get the first one stored.
        key = (build, *arguments)
        if key not in self._derived:
            self._derived.setdefault(key, build(self, *arguments))
        layout: Layout = self._derived[key]
        return layout

    def latest(self, build: Callable[..., Layout], alpha: float) -> Layout:
        """``derived``, but kept for one alpha only: a scan over alpha must not fill the memory."""
        built_for, layout = self._derived.get(build, (None, None))
        if built_for != alpha:
            layout = build(self, alpha)
            self._derived[build] = alpha, layout
        return cast(Layout, layout)


def build_links(n: int, sources: Ids, targets: Ids, weights: Floats | None) -> Links:
    """Group checked edges by target, keeping their order within each row."""
    if weights is not None and not weights.all():
        positive = weights > 0
        sources, targets, weights = sources[positive], targets[positive], weights[positive]
    if weights is None or not weights.size or weights.min() == weights.max():
        fractions, out_weight = np.empty(0), None
    else:
        fractions, out_weight = _fractions_of_source(n, sources, weights)

    return links_of_rows(*_grouped(n, sources, targets, fractions), out_weight)


def links_of_rows(
    offsets: Ints,
    sources: Ids,
    fractions: Floats,
    out_degree: Ints,
    out_weight: Floats | None = None,
) -> Links:
    """Finish edges that are grouped by target."""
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


def ids_in_order(ids: Ints, order: Ints) -> Ids:
    """``ids[order]``, for a permutation and ids that are known to fit."""
    if len(ids) <= SMALL:
        return ids[order].astype(np.uint32)
    with loading():
        from nbpr.graph.grouping import reorder
    return reorder(ids, order, default_threads(len(ids)))


def out_edges(links: Links) -> OutEdges:
    """Each row is in ascending order of target."""
    _, sources, weights, _ = links.edges
    return OutEdges(*_grouped(links.n, edge_targets(links), sources, weights)[:3])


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
    """The vertices with no way out."""
    return np.flatnonzero(links.edges.scale == 0)


def edge_targets(links: Links) -> Ids:
    """The target of each in-edge: the row-index array."""
    offsets = links.edges.offsets
    return np.arange(links.n, dtype=np.uint32).repeat(offsets[1:] - offsets[:-1])


def balanced_rows(links: Links, parts: int) -> Ints:
    """Cut the rows into runs of about equal work; part p is ``cuts[p]:cuts[p + 1]``."""
    # Starting a row costs about as much as reading this many edges.
    row_cost = 8
    work = np.arange(0, row_cost * (links.n + 1), row_cost, dtype=np.int64)
    work += links.edges.offsets
    return equal_cuts(work, parts)


def equal_cuts(work: Ints, parts: int) -> Ints:
    """Cut at the positions that divide a strictly rising total of work into equal parts."""
    # Whole numbers, or the search would first convert all the work.
    marks = np.ceil(np.arange(parts + 1) * (int(work[-1]) / parts)).astype(np.int64)
    cuts: Ints = np.searchsorted(work, marks).astype(np.int64)
    cuts[-1] = len(work) - 1
    return np.minimum(cuts, len(work) - 1)
