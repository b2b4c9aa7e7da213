"""What is promised of single scores: zeros, ties, relative errors, and the order."""

import math
import pickle
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import nbpr
from pr_adapters.files import read
from tests.engine.variants.cases import grid
from tests.oracles import (
    Edges,
    assert_certified,
    dense_solve,
    exact_solve,
    public_data,
    random_edges,
)

with_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def graph_of(G):
    return nbpr.Graph.from_scipy(nx.to_scipy_sparse_array(G))


def path_graph(n, directed):
    return nbpr.Graph.from_edges(np.arange(n - 1), np.arange(1, n), directed=directed)


@st.composite
def problems(draw):
    n = draw(st.integers(1, 8))
    vertex = st.integers(0, n - 1)
    amount = st.sampled_from([0, 1e-20, 1e-9, 0.1, 1, 3, 1e9])
    rows = draw(st.lists(st.tuples(vertex, vertex, amount), max_size=3 * n))
    sources, targets, weights = np.array(rows, float).reshape(-1, 3).T
    seed = vertex.map(lambda at: [float(v == at) for v in range(n)])
    vector = st.none() | seed | st.lists(amount, min_size=n, max_size=n).filter(any)
    vectors = {"personalization": draw(vector), "dangling": draw(vector)}
    return Edges(n, sources.astype(int), targets.astype(int), weights), vectors


@settings(with_path, max_examples=200)
@given(problems(), st.sampled_from([0, 0.3, 0.85, 0.95]), st.sampled_from([0.5, 1e-4, 1e-10]))
def test_the_relative_bound_holds_against_fractions(path, problem, alpha, rtol):
    edges, vectors = problem
    result = nbpr.pagerank(edges.graph(), alpha=alpha, rtol=rtol, tol=1, **vectors)
    truth = exact_solve(edges, alpha, **vectors)
    assert result.relative_bound <= rtol
    errors = [abs(Fraction(score) - true) for score, true in zip(result.scores, truth, strict=True)]
    assert sum(errors) <= result.error_bound
    for error, true in zip(errors, truth, strict=True):
        assert error <= Fraction(result.relative_bound) * true


@settings(with_path, max_examples=200)
@given(problems(), st.sampled_from([0, 0.3, 0.85]), st.sampled_from(["auto", "barrier"]))
def test_a_score_is_zero_just_where_the_true_one_is(path, problem, alpha, variant):
    edges, vectors = problem
    result = nbpr.pagerank(edges.graph(), alpha=alpha, variant=variant, tol=1e-3, **vectors)
    assert (result.scores > 0).tolist() == [t > 0 for t in exact_solve(edges, alpha, **vectors)]


@pytest.mark.parametrize("directed", [False, True])
def test_scores_below_the_range_of_float64_are_still_positive(path, directed):
    graph = path_graph(3000, directed)
    options = {"alpha": 0.5, "personalization": {5: 1}}
    scores = nbpr.pagerank(graph, **options).scores
    assert (scores > 0).tolist() == [not directed] * 5 + [True] * 2995
    assert not nbpr.pagerank(graph, iterations=3, **options).scores[9:].any()
    with pytest.raises(nbpr.NotConverged, match="float64's range") as caught:
        nbpr.pagerank(graph, rtol=1e-3, **options)
    assert caught.value.result.scores[-1] > 0
    assert caught.value.result.error_bound <= 1e-6


@pytest.mark.parametrize("variant", ["auto", "barrier"])
def test_the_faintest_seed_still_reaches_its_component(path, variant):
    graph = nbpr.Graph.from_edges([0, 1, 2, 3, 4], [1, 0, 3, 2, 0])
    scores = nbpr.pagerank(graph, personalization={0: 1, 2: 5e-324}, variant=variant).scores
    assert (scores > 0).tolist() == [True, True, True, True, False]


@pytest.mark.parametrize("variant", ["auto", "barrier"])
def test_with_no_sweeps_a_reachable_vertex_still_scores(path, variant):
    options = {"personalization": {1}, "tol": 100, "max_iter": 0, "variant": variant}
    scores = nbpr.pagerank(path_graph(5, True), **options).scores
    assert (scores > 0).tolist() == [False, True, True, True, True]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("dangling", [None, {7}, {29_000}])
def test_no_score_is_subnormal(directed, dangling):
    result = nbpr.pagerank(path_graph(30_000, directed), personalization={0}, dangling=dangling)
    assert result.scores.min() >= sys.float_info.min


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("alpha", [0.85, 0.95])
@pytest.mark.parametrize("dangling", [None, {7000}])
@pytest.mark.parametrize("name", ["grid", "sparse", "dense"])
def test_every_score_of_a_larger_graph_with_a_seed(name, dangling, alpha, threads):
    """Both the solves of a broad front and the pushes of a thin one take part."""
    edges = (
        grid(90) if name == "grid" else random_edges(9000, 20_000 if name == "sparse" else 90_000)
    )
    options = {"alpha": alpha, "personalization": {1}, "dangling": dangling, "threads": threads}
    result = nbpr.pagerank(edges.graph(), rtol=1e-8, **options)
    truth = positive_steps(edges, alpha, 1, 7000 if dangling else 1)
    assert (np.abs(result.scores - truth) <= (result.relative_bound + 1e-12) * truth).all()
    assert result.relative_bound <= 1e-8


def positive_steps(edges, alpha, seed, way_out):
    """The power method only adds, so in the end it is accurate at every vertex."""
    degrees = np.bincount(edges.sources, minlength=edges.n)
    walk = scipy.sparse.csr_array((alpha / degrees[edges.sources], edges[2:0:-1]), (edges.n,) * 2)
    ranks = np.zeros(edges.n)
    for _ in range(2000):
        sunk, ranks = ranks[degrees == 0].sum(), walk @ ranks
        ranks[way_out] += alpha * sunk
        ranks[seed] += 1 - alpha
    return ranks


def test_each_query_of_a_block_reaches_the_whole_grid(path):
    graph = graph_of(nx.grid_2d_graph(50, 50))
    assert all(r.scores.all() for r in nbpr.pagerank_many(graph, [{k} for k in range(12)]))


def test_the_end_of_a_seeded_path_has_six_digits(path):
    result = nbpr.pagerank(path_graph(60, True), alpha=0.5, personalization={0}, rtol=1e-6)
    truth = 0.5 ** np.arange(1, 61) / (1 - 0.5**60)
    assert np.abs(result.scores / truth - 1).max() <= result.relative_bound <= 1e-6


def test_rank_that_start_misplaces_does_not_survive_rtol(path):
    graph = nbpr.Graph.from_edges([0, 1, 2, 3], [1, 0, 3, 2])
    scores = nbpr.pagerank(graph, personalization={0}, start=[1, 1, 1, 5], rtol=1e-6).scores
    assert scores.tolist() == pytest.approx([1 / 1.85, 0.85 / 1.85, 0, 0], rel=1e-6, abs=0)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"personalization": {7}}, {"personalization": {7}, "rtol": 1e-6}]
)
@pytest.mark.parametrize("n", [500, 20_000])
def test_twins_tie_exactly(n, options, weighted, threads):
    """Each vertex gets a twin with the same in-edges in another order, and other out-edges."""
    _, sources, targets, weights = random_edges(n, 6 * n, weighted=weighted)
    rng = np.random.default_rng(0)
    sources, again = sources + n * rng.integers(0, 2, 6 * n), rng.permutation(6 * n)
    graph = nbpr.Graph.from_edges(
        np.append(sources, sources[again]),
        np.append(targets, targets[again] + n),
        np.append(weights, weights[again]) if weighted else None,
        n=2 * n,
    )
    first, second = np.delete(
        nbpr.pagerank(graph, threads=threads, **options).scores.reshape(2, n), 7, 1
    )
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize(
    ("G", "orbits"),
    [
        (nx.star_graph(4), 2),
        (nx.balanced_tree(3, 4), 5),
        (nx.balanced_tree(3, 9), 10),
        (nx.balanced_tree(2, 7, nx.DiGraph), 8),
        (nx.path_graph(21), 11),
        (nx.grid_2d_graph(9, 9), 15),
        (nx.barbell_graph(7, 3), 4),
    ],
)
def test_symmetric_vertices_tie(G, orbits):
    assert len(set(nbpr.pagerank(graph_of(G)).scores)) <= orbits


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rtol": -1}, ValueError, "rtol"),
        ({"rtol": 1e-3, "variant": "barrier"}, ValueError, "does not take rtol"),
        ({"rtol": 1e-3, "iterations": 5}, ValueError, "rtol"),
        ({"rtol": 1e-3, "alpha": 1}, ValueError, "rtol"),
        ({"rtol": 0}, nbpr.NotConverged, "rtol=0 is below what float64"),
        ({"rtol": 1e-9, "max_iter": 1, "tol": 1}, nbpr.NotConverged, "rtol.*max_iter=1"),
    ],
)
def test_what_cannot_be_proved_is_named(options, error, message):
    with pytest.raises(error, match=message):
        nbpr.pagerank(path_graph(200, False), personalization={0}, **options)


def test_the_relative_bound_proves_an_order_that_l1_cannot():
    graph, options = path_graph(60, True), {"alpha": 0.5, "personalization": {0}}
    rough, fine = nbpr.pagerank(graph, **options), nbpr.pagerank(graph, rtol=0.1, **options)
    assert rough.relative_bound == math.inf
    assert rough.top_is_certain(20, ordered=True)
    assert not rough.top_is_certain(58)
    assert pickle.loads(pickle.dumps(fine)).top_is_certain(60, ordered=True)


def test_the_order_needs_every_gap():
    result = nbpr.pagerank(nbpr.Graph.from_edges([0, 0], [1, 2], labels="abc"))
    assert result.top_is_certain(2)
    assert not result.top_is_certain(2, ordered=True)
    assert result.top_is_certain(2, ordered=True, exclude=["b"])


def test_top_leaves_out_and_chooses_among():
    edges = random_edges(30, 200)
    labels = [f"v{k}" for k in range(30)]
    result = nbpr.pagerank(nbpr.Graph.from_edges(*edges[1:3], labels=labels), tol=1e-12)
    assert_certified(result, dense_solve(edges), 1e-12)
    whole, odd = result.top(30), set(labels[1::2])
    barred = {label: 1 for label, _ in whole[:4]}
    assert result.top(5, exclude=barred) == whole[4:9]
    assert result.top(99, among=odd, exclude=barred) == [row for row in whole[4:] if row[0] in odd]
    assert result.top(3, among=[]) == []
    for bad, message in (["v99"], "names 'v99'"), ("v1", "collection"), (np.ones(29, bool), "mask"):
        with pytest.raises(ValueError, match=f"among .*{message}"):
            result.top(among=bad)


@pytest.mark.parametrize(
    "name", ["cit-HepPh", "cnr-2000", "dblp-2010", "soc-Slashdot0902", "usroads", "web-NotreDame"]
)
def test_the_top_hundred_of_a_real_graph_is_proved_in_order_but_for_ties(name):
    result = nbpr.pagerank(read(public_data(f"graphs/{name}.txt.gz")), rtol=1e-9)
    # A tie between vertices that are not twins may differ in its last bit.
    best = {f"{score:.11e}": label for label, score in result.top(101)}
    assert result.top_is_certain(100, ordered=True, among=best.values())
