"""The backend's answers, against closed forms and NetworkX run to a tight tolerance."""

from collections import UserDict
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import nbpr
import pr_adapters.networkx
from tests.oracles import l1, random_edges

CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def ours(G, **keywords):
    return nx.pagerank(G, backend="nbpr", **keywords)


def assert_matches_host(G, **keywords):
    result = ours(G, tol=1e-10, max_iter=1000, **keywords)
    truth = nx.pagerank(G, tol=1e-13 / len(G), max_iter=5000, **keywords)
    assert type(result) is dict
    assert list(result) == list(G)
    assert {type(score) for score in result.values()} == {float}
    assert l1(list(result.values()), list(truth.values())) <= 1.01e-10


def messy(kind, name=lambda node: node, n=40, m=160):
    edges = random_edges(n, m, seed=3, weighted=True)
    G = kind()
    G.add_nodes_from(name(node) for node in np.random.default_rng(0).permutation(n).tolist())
    rows = zip(edges.sources.tolist(), edges.targets.tolist(), edges.weights.tolist(), strict=True)
    for number, (source, target, weight) in enumerate(rows):
        attributes = {"weight": weight, "cost": number} if number % 5 else {}
        G.add_edge(name(source), name(target), **attributes)
    return G


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("weight", ["weight", "cost", "absent", None, len])
def test_every_class_and_weight(kind, weight, path):
    assert_matches_host(messy(kind), weight=weight)


@pytest.mark.parametrize("kind", CLASSES)
def test_every_vector_argument(kind, path):
    assert_matches_host(
        messy(kind),
        alpha=0.7,
        personalization={0: 1, 5: 3, "stranger": 9},
        dangling={1: 2, 2: 1, "stranger": 9},
        nstart={3: 1, "stranger": 9},
    )


@pytest.mark.parametrize(
    "name",
    [
        str,
        lambda v: (v, "x"),
        lambda v: frozenset([v]),
        lambda v: 3 * v,
        lambda v: v - 7,
        lambda v: v * 10**30,
        lambda v: v if v % 2 else str(v),
        np.int64,
    ],
)
def test_any_hashable_node(name):
    assert_matches_host(messy(nx.DiGraph, name, n=500, m=3000), personalization={name(4): 1})


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(
    "view",
    [
        lambda G: G.subgraph(range(3, 33)),
        lambda G: G.subgraph([9, 2, 30, 11]),
        lambda G: G.edge_subgraph(list(G.edges)[::2]),
        lambda G: G.reverse(copy=False) if G.is_directed() else G.to_directed(as_view=True),
        lambda G: nx.restricted_view(G, [1], list(G.edges)[:9]),
        lambda G: G.to_undirected(as_view=True),
    ],
)
def test_views(kind, view):
    G = messy(kind)
    if kind.is_directed(G):
        # NetworkX's undirected view of two opposite edges is not well defined.
        G.remove_edges_from([edge for edge in G.edges if edge[0] > edge[1]])
    assert_matches_host(view(G))


def test_subclass_with_other_mappings():
    class Unusual(nx.DiGraph):
        adjlist_inner_dict_factory = edge_attr_dict_factory = UserDict

    assert_matches_host(messy(Unusual))


@pytest.mark.parametrize("three", [Decimal(3), Fraction(3), "3", np.float32(3), np.int8(3)])
def test_weights_of_any_numeric_type(three):
    G = nx.DiGraph([(0, 1, {"weight": three}), (0, 2, {"weight": True})])
    scores = ours(G, tol=1e-12)
    assert (scores[1] - scores[0]) / (scores[2] - scores[0]) == pytest.approx(3)


def test_path_at_high_alpha_converges(path):
    centre = (1 + 2 * 0.9) / (3 * (1 + 0.9))
    assert ours(nx.path_graph(3), alpha=0.9)[1] == pytest.approx(centre, abs=1e-6)


def test_directed_chain(path):
    unscaled = np.array([1, 1 + 0.85, 1 + 0.85 + 0.85**2])
    assert l1(list(ours(nx.path_graph(3, nx.DiGraph)).values()), unscaled / unscaled.sum()) <= 1e-6


def test_undirected_loop_counts_once(path):
    assert ours(nx.Graph([(0, 0), (0, 1), (1, 2)]))[0] == pytest.approx(0.3817, abs=5e-5)


def test_unreachable_cycle_is_exactly_zero(path):
    scores = ours(nx.DiGraph([(0, 1), (1, 0), (2, 3), (3, 2)]), personalization={0: 1})
    assert scores[2] == scores[3] == 0
    assert scores[0] == pytest.approx(1 / 1.85, abs=1e-6)


def test_node_whose_only_edge_weighs_nothing_is_a_sink(path):
    scores = ours(nx.DiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 0})]))
    assert scores[1] == pytest.approx(1.85 / 2.85, abs=1e-6)


def test_empty_graph_comes_before_validation():
    assert ours(nx.Graph(), personalization={1: 0}, max_iter=0) == {}


def test_without_teleport_the_start_is_uniform():
    G = nx.DiGraph([(0, 0), (1, 1), (2, 1)])
    assert ours(G, alpha=1, personalization={0: 1})[1] == pytest.approx(2 / 3)


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(
    "keywords",
    [{}, {"tol": 1e-3}, {"personalization": {0: 1}, "dangling": {1: 1}}, {"nstart": {2: 1}}],
)
def test_stop_networkx_repeats_the_hosts_numbers(kind, keywords, path):
    G = messy(kind)
    result, host = ours(G, stop="networkx", **keywords), nx.pagerank(G, **keywords)
    assert l1(list(result.values()), list(host.values())) <= 1e-12


def test_accuracy_does_not_decay_with_size():
    G = nx.star_graph(30_000)
    hub = (1 + 0.85 * 30_000) / (30_001 * 1.85)
    assert abs(nx.pagerank(G)[0] - hub) > 1e-3
    assert abs(ours(G)[0] - hub) <= 1e-6


@pytest.mark.parametrize("view", [lambda G: G, nx.subgraph_view], ids=["graph", "view"])
@pytest.mark.parametrize("kind", CLASSES)
def test_a_prepared_graph_is_edited_as_networkx_edits_its_own(kind, view):
    G = kind([(0, 1), (1, 2), (2, 2), (2, 3), (2, 3), (3, 0)])
    ways = 1 if G.is_directed() else 2
    graph = pr_adapters.networkx.prepare(view(G)).graph
    graph = graph.edit(add=[(0, 2), (2, 0)][:ways], remove=[(0, 1), (1, 0)][:ways])
    G.add_edge(0, 2)
    G.remove_edge(0, 1)
    assert (graph.directed, graph.m) == (True, G.to_directed().number_of_edges())
    truth = nx.pagerank(G, tol=1e-13, max_iter=1000, backend="networkx")
    assert l1(nbpr.pagerank(graph, tol=1e-10).scores, [*truth.values()]) < 1e-9
