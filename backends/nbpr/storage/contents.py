"""The graph's own part of a saved file. Every later release must read what this writes."""

import math
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.labels import Labels
from nbpr.graph import MAX_VERTICES, Graph, assemble
from nbpr.graph.links import Links, Rows, transposed
from nbpr.graph.splicing import rows_at
from nbpr.graph.stored import NO_WEIGHTS, StoredEdges, as_given, store_rows
from nbpr.storage import MANIFEST, labels
from nbpr.storage.archive import Damaged, Reader, Writer

VERSION = 1


class Manifest(NamedTuple):
    version: int
    n: int
    m: int
    directed: bool
    weights: str
    """``"none"``, ``"equal"``, ``"given"``, or ``"in units"`` of their sources."""
    common_weight: float
    has_scale: bool
    labels: list  # type: ignore[type-arg]


class Saved(NamedTuple):
    """What a file holds. Its arrays have the right types and lengths."""

    manifest: Manifest
    rows: Rows
    units: Floats
    labels: Labels

    def graph(self, stored: StoredEdges) -> Graph:
        facts = self.manifest
        return assemble(stored, self.labels, facts.m, facts.directed, facts.has_scale)

    @property
    def common_weight(self) -> float | None:
        return None if self.manifest.weights == "none" else self.manifest.common_weight

    def graph_with(self, links: Links) -> Graph:
        return self.graph(StoredEdges(self.rows, self.units, self.common_weight, links))


def write(members: Writer, graph: Graph, more_bytes: float) -> Graph:
    """Return the same graph, mapped from the file."""
    (rows, units, common, links), parts = graph._stored, labels.savable_parts(graph._labels)
    members.reserve(sum(array.nbytes for array in (*rows, units)) + labels.size(parts) + more_bytes)
    if rows.weights.size:
        kind = "in units" if units.size else "given"
    else:
        kind = "none" if common is None else "equal"
    facts = graph.n, graph.m, graph.directed, kind, common or 1.0, graph._has_scale
    manifest = Manifest(VERSION, *facts, labels.described(parts))
    members.add_json(MANIFEST, manifest._asdict())

    offsets, sources = members.add("offsets", rows.offsets), members.add("sources", rows.ends)
    weights = members.add("weights", rows.weights) if rows.weights.size else NO_WEIGHTS
    units = members.add("units", units) if kind == "in units" else NO_WEIGHTS
    saved = Saved(manifest, Rows(offsets, sources, weights), units, labels.write(members, parts))
    edges = links.edges
    if edges.sources is rows.ends:
        edges = edges._replace(offsets=offsets, sources=sources, weights=weights)
    return saved.graph_with(Links(edges, links.max_degree))


def read_manifest(members: Reader) -> Manifest:
    if not (members.is_ours or MANIFEST in members):
        raise ValueError(
            "it is no saved graph; pr_adapters.files.read and nbpr prepare take other formats"
        )
    facts = members.json(MANIFEST)
    if type(version := facts.get("version")) is int and version > VERSION:
        raise ValueError(
            f"it was saved by a newer nbpr, in version {version} of the format, "
            f"and this one reads up to version {VERSION}; upgrade nbpr"
        )
    for name, kind in Manifest.__annotations__.items():
        if type(facts.get(name)) is not kind:
            raise Damaged(f"{MANIFEST} has no valid {name!r}")
    manifest = Manifest(*map(facts.__getitem__, Manifest._fields))
    is_known = manifest.version >= 1 and manifest.weights in ("none", "equal", "given", "in units")
    is_known &= manifest.m >= 0
    if not (is_known and 0 <= manifest.n <= MAX_VERTICES and 0 < manifest.common_weight < math.inf):
        raise Damaged(f"{MANIFEST} has a value out of range")
    return manifest


def read(members: Reader, manifest: Manifest) -> Saved:
    n, sources = manifest.n, members.array("sources", np.uint32)
    offsets = labels.checked_offsets(members, "offsets", n, len(sources))
    weights, units = NO_WEIGHTS, NO_WEIGHTS
    if manifest.weights in ("given", "in units"):
        weights = members.array("weights", np.float64, len(sources))
    if manifest.weights == "in units":
        units = members.array("units", np.float64, n)
    rows = Rows(offsets, sources, weights)
    return Saved(manifest, rows, units, labels.read(members, manifest.labels, n))


def rebuilt(saved: Saved) -> Graph:
    """With no cache to vouch that nbpr wrote it, check all that a graph must satisfy."""
    manifest, rows, units, names = saved
    if rows.ends.size and rows.ends.max() >= manifest.n:
        raise Damaged("a source is no vertex")
    if rows.weights.size:
        with np.errstate(all="ignore"):
            rows = rows._replace(weights=as_given(rows, units))
        if not (rows.weights.min() >= 0 and rows.weights.max() < math.inf):
            raise Damaged("a weight is negative or not finite")
    if not (manifest.directed or _is_symmetric(rows)):
        raise Damaged("it is undirected, but an edge goes one way only")
    labels.check(names)
    return saved.graph(store_rows(rows, None, saved.common_weight))


def _is_symmetric(rows: Rows) -> bool:
    """Turning the edges round sorts each row, but for the weights of parallel edges."""
    once = transposed(rows)
    twice = transposed(once)
    if not (np.array_equal(once.offsets, twice.offsets) and np.array_equal(once.ends, twice.ends)):
        return False
    differ = np.flatnonzero(once.weights != twice.weights)
    pairs = once.ends[differ], rows_at(once, differ)
    forth, back = once.weights[differ], twice.weights[differ]
    return np.array_equal(forth[np.lexsort((forth, *pairs))], back[np.lexsort((back, *pairs))])
