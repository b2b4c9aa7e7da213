"""Contributions and flows against dense solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nbpr
from tests.engine.variants.cases import sparse_vector, web_edges
from tests.oracles import Edges, Walk, dense_solve, l1, pushed_solve, random_edges

problems = given(
    n=st.integers(1, 150),
    degree=st.integers(0, 9),
    seed=st.integers(0, 10**6),
    weighted=st.booleans(),
    directed=st.booleans(),
    alpha=st.sampled_from([0, 0.5, 0.85, 0.99]),
)


def graph_and_arcs(n, degree, seed, weighted, directed):
    _, sources, targets, weights = edges = random_edges(n, n * degree, seed, weighted)
    graph = nbpr.Graph.from_edges(sources, targets, weights, n=n, directed=directed)
    if directed:
        return graph, edges
    back = sources != targets
    both = np.append(weights, weights[back]) if weighted else None
    return graph, Edges(
        n, np.append(sources, targets[back]), np.append(targets, sources[back]), both
    )


@problems
@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_contributions_are_the_walks_since_the_last_restart(
    tol, n, degree, seed, weighted, directed, alpha
):
    graph, edges = graph_and_arcs(n, degree, seed, weighted, directed)
    teleport = sparse_vector(n, seed) if seed % 2 else np.ones(n)
    scores, walk, moves = dense_solve(edges, alpha, teleport), Walk(edges), np.zeros((n, n))
    np.add.at(moves, (edges.sources, edges.targets), walk.chances.astype(float))
    restarts = (1 - alpha + alpha * scores[walk.sinks].sum()) * teleport / teleport.sum()
    truth = restarts * np.linalg.inv(np.eye(n) - alpha * moves)[:, seed % n]
    assert truth.sum() == pytest.approx(scores[seed % n], abs=1e-12)
    found = nbpr.contributions(graph, seed % n, alpha=alpha, personalization=teleport, tol=tol)
    assert l1(found.scores, truth) <= found.error_bound <= tol


@problems
def test_flows_add_up_to_what_each_vertex_receives(n, degree, seed, weighted, directed, alpha):
    graph, edges = graph_and_arcs(n, degree, seed, weighted, True)
    scores, result = dense_solve(edges, alpha), nbpr.pagerank(graph, alpha=alpha, tol=1e-11)
    received = np.bincount(graph.edges()[1], nbpr.edge_flows(graph, result), n)
    restarts = (1 - alpha + alpha * scores[graph.out_weights == 0].sum()) / n
    assert l1(alpha * received + restarts, scores) < 1e-10

    graph = graph_and_arcs(n, degree, seed, weighted, directed)[0]
    (sources, _, weights), totals = graph.edges(), graph.out_weights
    shares = (1 if weights is None else weights) / np.where(totals, totals, 1)[sources]
    assert np.allclose(nbpr.edge_flows(graph, result), result.scores[sources] * shares, atol=0)


def test_a_large_graph_by_label():
    edges = web_edges()
    graph = nbpr.Graph.from_edges(*edges[1:], labels=[f"p{k}" for k in range(edges.n)])
    found = nbpr.contributions(graph, "p601", tol=1e-9)
    assert abs(found.scores.sum() - pushed_solve(edges)[601]) <= found.error_bound <= 1e-9
    assert found.top(1) == [("p601", found["p601"])]


def test_the_flows_of_a_local_result():
    graph = nbpr.Graph.from_edges([0, 1, 2], [1, 0, 0], labels="abc")
    flows = nbpr.edge_flows(graph, nbpr.pagerank_local(graph, {"a"}, alpha=0.5, epsilon=1e-12))
    assert flows == pytest.approx([1 / 3, 0, 2 / 3])


def test_bad_input_is_named():
    graph = nbpr.Graph.from_edges([0, 1], [1, 2], labels="abc")
    with pytest.raises(ValueError, match="'d'"):
        nbpr.contributions(graph, "d")
    with pytest.raises(ValueError, match="alpha must be less than 1"):
        nbpr.contributions(graph, "a", alpha=1)
    with pytest.raises(nbpr.NotConverged, match="float64"):
        nbpr.contributions(graph, "a", tol=1e-18)
    with pytest.raises(TypeError, match="result of a ranking"):
        nbpr.edge_flows(graph, np.ones(3))
    with pytest.raises(ValueError, match="another graph"):
        nbpr.edge_flows(graph.edit(remove_vertices=["a"], add_vertices=["d"]), nbpr.pagerank(graph))
