"""The raw read of igraph's edges, its guards, and the public route that backs it up."""

import ctypes

import igraph
import numpy as np
import pytest

from nbpr.graph import graph_of_index
from pr_adapters.igraph import pagerank, raw
from tests.oracles import l1, random_edges

pytestmark = pytest.mark.skipif(
    (igraph.__version__, igraph._igraph.INTEGER_SIZE, 8 * ctypes.sizeof(ctypes.c_void_p))
    not in raw.TESTED_BUILDS,
    reason="this build of igraph takes the public route",
)


@pytest.fixture(autouse=True)
def fresh_probe():
    raw.is_readable.cache_clear()
    yield
    raw.is_readable.cache_clear()


def forbidden(*arguments):
    pytest.fail("the wrong route was taken")


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("weights", ["weight", None])
@pytest.mark.parametrize(("n", "m"), [(80, 0), (80, 1), (80, 500), (9000, 90_000)])
def test_both_routes_give_the_same_bits(monkeypatch, directed, weights, n, m):
    edges = random_edges(n, m, seed=m, weighted=True)
    g = igraph.Graph(n, np.column_stack(edges[1:3]).tolist(), directed=directed)
    g.es["weight"] = edges.weights.tolist()
    g.delete_edges(range(1, m, 4))
    g.delete_vertices([7])
    g.add_vertices(2)
    with monkeypatch.context() as patch:
        patch.setattr(igraph.Graph, "get_edgelist", forbidden)
        copied = pagerank(g, weights=weights)
    raw.is_readable.cache_clear()
    monkeypatch.setattr(igraph, "__version__", "99.0.0")
    monkeypatch.setattr(igraph.Graph, "_raw_pointer", forbidden)
    assert pagerank(g, weights=weights) == copied
    assert l1(copied, g.pagerank(weights=weights)) < 1e-9


def test_another_integer_size_is_never_read(monkeypatch):
    monkeypatch.setattr(igraph._igraph, "INTEGER_SIZE", 32)
    monkeypatch.setattr(igraph.Graph, "_raw_pointer", forbidden)
    assert not raw.is_readable(igraph)


@pytest.mark.parametrize(
    "swapped",
    [
        ("sources", "targets"),
        ("directed", "sources"),
        ("by_source", "by_target"),
        ("out_offsets", "in_offsets"),
    ],
)
def test_the_probe_notices_another_layout(monkeypatch, swapped):
    types, other = dict(raw._Header._fields_), dict([swapped, swapped[::-1]])
    fields = [other.get(name, name) for name in types]
    layout = {"_fields_": [(name, types[name]) for name in fields]}
    monkeypatch.setattr(raw, "_Header", type("Header", (ctypes.Structure,), layout))
    assert not raw.is_readable(igraph)
    g = igraph.Graph.Star(5, mode="in")
    assert l1(pagerank(g), g.pagerank()) < 1e-9


def test_the_edges_are_a_copy():
    g = igraph.Graph([(0, 1), (2, 0)], directed=True)
    sources, targets = raw.read_edges(g)
    assert sources.flags.owndata
    assert targets.flags.owndata
    assert list(zip(sources, targets, strict=True)) == g.get_edgelist()


def test_the_index_is_copied(path):
    g = igraph.Graph([(0, 1), (2, 0)], directed=True)
    edges = graph_of_index(*raw.view_index(g))._links.edges
    assert not any(np.shares_memory(own, theirs) for own in edges for theirs in raw.view_index(g))
