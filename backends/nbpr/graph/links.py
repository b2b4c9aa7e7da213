"""The in-edges of a graph as the walk follows them, and what is derived from them."""

import weakref
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints
from nbpr.graph.changes import Changes, Inherited
from nbpr.runtime.compiler.loading import LazyModule, loading
from nbpr.runtime.compiler.stand_ins import inline
from nbpr.runtime.threads.cpus import default_threads

if TYPE_CHECKING:
    from nbpr.graph import grouping
else:
    grouping = LazyModule("nbpr.graph.grouping")

# Up to this many vertices plus edges a graph is a toy, for which loading LLVM would never pay.
SMALL = 2000
# Starting a row costs about as much as reading this many edges.
ROW_COST = 8

Derived = TypeVar("Derived")
Build = TypeVar("Build", bound=Callable[..., Any])
_inheritable: set[Hashable] = set()


class Rows(NamedTuple):
    """Edges grouped by either end. ``ends`` are the other ends, and ``weights`` may be empty."""

    offsets: Ints
    ends: Ids
    weights: Floats


class InEdges(NamedTuple):
    """Compressed rows, as kernels take them. Row v is ``offsets[v]:offsets[v + 1]``.

    The walk follows edge e with probability ``scale[sources[e]] * weights[e]``. An unweighted
    graph has empty ``weights``; otherwise each source's add up to between a half and 1. A sink has
    ``scale`` 0.
    """

    offsets: Ints
    sources: Ids
    weights: Floats
    scale: Floats

    @property
    def rows(self) -> Rows:
        return Rows(self.offsets, self.sources, self.weights)


@inline
def span(cuts: Ints, piece: int) -> range:
    """The positions between two cuts; unsigned, which spares the test for a negative index."""
    return range(np.uint64(cuts[piece]), np.uint64(cuts[np.int64(piece) + 1]))


@inline
def length(cuts: Ints, piece: int) -> int:
    return int(cuts[np.uint64(np.int64(piece) + 1)] - cuts[np.uint64(piece)])


@inline
def along(edges: InEdges | Rows, edge: int, share: float) -> float:
    """What an edge carries. A share is a rank times its vertex's scale."""
    return share * edges.weights[edge] if edges.weights.size else share


def inheritable(build: Build) -> Build:
    """Mark what an edited graph can update: it is then built with ``earlier=Inherited(...)``."""
    _inheritable.add(build)
    return build


class Links:
    """The in-edges, which never change. What is derived from them goes by its function's name."""

    def __init__(self, edges: InEdges, max_degree: int) -> None:
        self.edges = edges
        self.max_degree = max_degree
        """No vertex has more in-edges, or more out-edges."""
        self.n = len(edges.offsets) - 1
        self.size = self.n + len(edges.sources)
        self.small = self.size <= SMALL
        self.scratch: dict[Hashable, list[Any]] = {}
        """Idle memory that queries borrow."""
        self.least_parts = 1
        """A saved matrix was cut for this many threads, and serves any fewer too."""
        self.changes: Changes | None = None
        """What the edit that made this graph changed, if that was little."""
        self._parent: Callable[[], Links | None] = lambda: None
        self._derived: dict[tuple[Hashable, ...], Any] = {}
        self._inherited: dict[tuple[Hashable, ...], Inherited] = {}

    def derived(self, build: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """Return ``build(self, *arguments)``, computed on first use and kept."""
        # No lock, which a fork could leave held: racing callers all get the first one stored.
        key = (build, *arguments)
        if key not in self._derived:
            known = {"earlier": earlier} if (earlier := self._inherited.get(key)) else {}
            self._derived.setdefault(key, build(self, *arguments, **known))
            # Those for other arguments go too, or one that is never used again would stay for good.
            self._inherited = {k: v for k, v in self._inherited.items() if k[0] is not build}
        value: Derived = self._derived[key]
        return value

    def adopt(self, value: Derived, build: Callable[..., Derived], *arguments: Hashable) -> None:
        """Take what another process has derived."""
        self._derived[build, *arguments] = value

    def passes(self, test: Callable[[InEdges], bool]) -> bool:
        if (test,) not in self._derived:
            self._derived[test,] = test(self.edges)
        return bool(self._derived[test,])

    def latest(self, build: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """``derived``, but only the latest is kept: a scan over alpha must not fill the memory."""
        built_for, built = self._derived.get((build,), (None, None))
        if built_for != arguments:
            self._derived[build,] = _, built = arguments, build(self, *arguments)
        return cast(Derived, built)

    def inherit(self, parent: "Links", changes: Changes) -> None:
        """Keep what may be worth updating, but do not keep the parent alive."""
        if not changes.are_few:
            return
        self.changes, self._parent = changes, weakref.ref(parent)
        for key, (value, earlier) in parent._inherited.items():
            if (both := earlier.followed_by(changes)).are_few:
                self._inherited[key] = Inherited(value, both)
        for key, value in parent._derived.copy().items():
            if key[0] in _inheritable:
                self._inherited[key] = Inherited(value, changes)

    def from_parent(self, build: Callable[..., Any]) -> Inherited | None:
        """Derive it on a parent that is still in use, whose other edits can then share it."""
        parent = self._parent()
        # Not along a whole chain of versions that someone keeps.
        if parent is None or self.changes is None or parent._parent() is not None:
            return None
        return Inherited(parent.derived(build), self.changes)


def grouped(
    n: int, sources: Ids, targets: Ids, weights: Floats, both_ways: bool = False
) -> tuple[Rows, Ints]:
    """Group edges by target, in their order within each row. Also count each vertex's out-edges.

    With ``both_ways``, each but a self-loop is followed by its reverse.
    """
    if n + len(sources) * (1 + both_ways) > SMALL:
        threads = default_threads(n + len(sources))
        return grouping.group_by_target(n, sources, targets, weights, threads, both_ways)
    if both_ways:
        kept = np.column_stack([np.ones(len(sources), bool), sources != targets])
        ends = np.column_stack([sources, targets])
        sources, targets = ends[kept], ends[:, ::-1][kept]
        weights = weights.repeat(kept.sum(axis=1)) if weights.size else weights
    order = targets.argsort(kind="stable")
    offsets = np.zeros(n + 1, np.int64)
    np.bincount(targets, minlength=n).cumsum(out=offsets[1:])
    weights = weights[order] if weights.size else weights
    return Rows(offsets, sources[order], weights), np.bincount(sources, minlength=n)


def transposed(rows: Rows) -> Rows:
    """The same edges, grouped by their other end. The ends in each new row ascend."""
    if (n := len(rows.offsets) - 1) + len(rows.ends) <= SMALL:
        return grouped(n, row_of_each(rows.offsets), rows.ends, rows.weights)[0]
    return grouping.transpose(rows, default_threads(n + len(rows.ends)))


@inheritable
def out_edges(links: Links, earlier: Inherited | None = None) -> Rows:
    """Each row is in ascending order of target."""
    if earlier := earlier or links.from_parent(out_edges):
        with loading():
            from nbpr.graph.splicing import updated_transpose
        return updated_transpose(earlier.value, links.edges.rows, earlier.changes)
    return transposed(links.edges.rows)


def row_of_each(offsets: Ints) -> Ids:
    return np.arange(len(offsets) - 1, dtype=np.uint32).repeat(offsets[1:] - offsets[:-1])


def sinks(links: Links) -> Ints:
    return np.flatnonzero(links.edges.scale == 0)


def edge_targets(links: Links) -> Ids:
    """The target of each in-edge: the row-index array."""
    return row_of_each(links.edges.offsets)


def balanced_rows(links: Links, parts: int) -> Ints:
    return balanced_cuts(links.edges.offsets, parts)


def balanced_cuts(offsets: Ints, parts: int) -> Ints:
    """Cut compressed rows into runs of about equal work; part p is ``cuts[p]:cuts[p + 1]``."""
    work = offsets + ROW_COST * np.arange(len(offsets))
    return np.array(work.searchsorted(np.arange(parts + 1) * work[-1] // parts), np.int64)
