import itertools

import networkx as nx
import numpy as np
import pytest

import nbpr
from nbpr.equation.choices import REDUCTIONS
from nbpr.reductions import components
from nbpr.variants import barrier
from tests.engine.variants.cases import sparse_vector, structured_edges
from tests.oracles import Edges, assert_certified, dense_solve, random_edges

COMBINATIONS = [names for k in (1, 2, 3) for names in itertools.combinations(REDUCTIONS, k)]
MILLION = 1_000_000


@pytest.fixture
def handed_over(monkeypatch):
    """The number of vertices in each problem that reaches the barrier variant."""
    sizes, propose = [], barrier.propose
    monkeypatch.setattr(
        barrier, "propose", lambda asked: sizes.append(asked.problem.links.n) or propose(asked)
    )
    return sizes


@pytest.mark.parametrize("variant", ["barrier", "nosync"])
@pytest.mark.parametrize("reduce", COMBINATIONS, ids="+".join)
def test_exact_on_sparse_graphs_with_any_vectors(variant, reduce, monkeypatch):
    monkeypatch.setattr(components, "_LARGE", 8)
    for seed in range(24):
        n, weighted = 3 + 4 * seed, seed % 2
        edges = (
            random_edges(n, n * (2 + seed % 3) // 2, seed, weighted)
            if seed % 4 < 2
            else structured_edges(seed, weighted, n + 3)
        )
        graph = edges.graph()
        vectors = sparse_vector(edges.n, seed), sparse_vector(edges.n, seed + 99)
        for alpha, given in ((0.85, vectors[:1]), (0.5, vectors)):
            named = dict(zip(("personalization", "dangling"), given, strict=False))
            result = nbpr.pagerank(
                graph, alpha=alpha, tol=1e-12, variant=variant, reduce=reduce, **named
            )
            assert_certified(result, dense_solve(edges, alpha, *given), 1e-12)


def test_identical_vertices_are_computed_once_whatever_their_edge_order(handed_over):
    rng = np.random.default_rng(0)
    left, right = np.arange(3).repeat(200), np.tile(np.arange(3, 203), 3)
    order = rng.permutation(1200)
    edges = Edges(203, np.append(left, right)[order], np.append(right, left)[order])
    teleport = rng.random(203)
    result = nbpr.pagerank(
        edges.graph(), personalization=teleport, variant="barrier", reduce=["identical"]
    )
    assert_certified(result, dense_solve(edges, 0.85, teleport), 1e-6)
    # Two classes, and the sink that every contracted graph has.
    assert set(handed_over) == {3}


@pytest.mark.parametrize("reduce", ["chains", "components"])
def test_a_chain_of_a_million_takes_one_sweep(reduce, handed_over):
    ids = np.random.default_rng(0).permutation(MILLION)
    graph = nbpr.Graph.from_edges(ids[:-1], ids[1:])
    truth = np.empty(MILLION)
    truth[ids] = 1 - 0.85 ** np.minimum(np.arange(1, MILLION + 1), 1000)
    result = nbpr.pagerank(graph, tol=1e-12, variant="barrier", reduce=[reduce])
    assert_certified(result, truth / truth.sum(), 1e-12)
    assert result.iterations == 1
    assert sum(handed_over) <= 2


def test_tiny_components_do_not_each_cost_a_call(handed_over):
    ids = np.arange(MILLION)
    teleport = 1.0 + ids % 2
    graph = nbpr.Graph.from_edges(ids, ids ^ 1)
    result = nbpr.pagerank(
        graph, personalization=teleport, tol=1e-10, variant="barrier", reduce=["components"]
    )
    truth = teleport + 0.85 * teleport[ids ^ 1]
    assert_certified(result, truth / truth.sum(), 1e-10)
    assert set(handed_over) == {3}


def test_small_components_converge_at_a_high_alpha():
    cliques = nx.disjoint_union_all([nx.complete_graph(k, nx.DiGraph) for k in (9, 5, 6)])
    edges = Edges(20, *np.array([*cliques.edges, (0, 9), (9, 14)]).T)
    result = nbpr.pagerank(
        edges.graph(), alpha=0.999, tol=1e-9, variant="barrier", reduce=["components"]
    )
    assert_certified(result, dense_solve(edges, 0.999), 1e-9)
