"""pagerank_many: each query has its own answer, certificate and failure."""

import itertools

import numpy as np
import pytest

import nbpr
from nbpr.variants import tuned
from tests.oracles import Edges, assert_certified, dense_solve, pushed_solve, random_edges


@pytest.fixture(params=["lanes", "in turn"])
def method(request, monkeypatch):
    if request.param == "in turn":
        monkeypatch.setattr(tuned, "FEWEST_TOGETHER", 10**9)
    return request.param


@pytest.fixture(params=["numpy", "lanes", "in turn"])
def path(request, monkeypatch):
    """Only the kernels solve queries side by side."""
    if request.param != "numpy":
        monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    if request.param == "in turn":
        monkeypatch.setattr(tuned, "FEWEST_TOGETHER", 10**9)


def seeds(n, count):
    rng = np.random.default_rng(2)
    return [np.bincount(rng.integers(0, n, 3), minlength=n) for _ in range(count)]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("alpha", "tol"), [(0, 1e-12), (0.85, 1e-6), (0.99, 1e-12)])
def test_each_query_is_certified(path, weighted, threads, alpha, tol):
    edges = random_edges(120, 1500, weighted=weighted)
    sink = np.setdiff1d(np.arange(120), edges.sources)[0]
    queries = [None, np.eye(120)[sink], *seeds(120, 27)]
    results = nbpr.pagerank_many(edges.graph(), queries, alpha=alpha, tol=tol, threads=threads)
    for query, result in zip(queries, results, strict=True):
        assert_certified(result, dense_solve(edges, alpha, query), tol)


def test_a_block_takes_about_the_sweeps_of_one_query(method):
    graph, queries = random_edges(15_000, 60_000).graph(), seeds(15_000, 16)
    alone = max(nbpr.pagerank(graph, personalization=q, tol=1e-10).iterations for q in queries)
    reports = []
    results = nbpr.pagerank_many(
        graph, queries, tol=1e-10, threads=2, progress=lambda *report: reports.append(report)
    )
    results = list(results)
    assert max(result.iterations for result in results) <= 1.5 * alone
    if method == "lanes":
        assert 0 < len(reports) <= 3 * alone
    else:
        assert len(reports) == sum(result.iterations for result in results)


@pytest.mark.parametrize(("m", "together"), [(60_000, False), (200_000, True)])
def test_past_a_size_only_a_dense_graph_gets_a_block(monkeypatch, caplog, m, together):
    monkeypatch.setattr(tuned, "_ALWAYS_ROOM", 10_000)
    caplog.set_level("DEBUG", "nbpr")
    edges, queries = random_edges(15_000, m), seeds(15_000, 16)
    *_, last = nbpr.pagerank_many(edges.graph(), queries)
    assert_certified(last, pushed_solve(edges, 0.85, queries[-1]), 1e-6)
    assert ("side by side" in caplog.text) == together


def test_an_exception_in_progress_ends_the_queries(method):
    graph, queries = random_edges(15_000, 60_000).graph(), seeds(15_000, 16)
    with pytest.raises(ZeroDivisionError):
        next(nbpr.pagerank_many(graph, queries, threads=2, progress=lambda *_: 1 / 0))


def test_queries_do_not_leak_into_each_other(path):
    pairs = Edges(32, np.arange(32), np.arange(32) ^ 1)
    results = nbpr.pagerank_many(pairs.graph(), [{2 * k: 1} for k in range(16)])
    for k, result in enumerate(results):
        assert np.flatnonzero(result.scores).tolist() == [2 * k, 2 * k + 1]


def test_queries_are_drawn_a_block_at_a_time_and_copied():
    drawn, buffer = [], np.zeros(5)

    def endless():
        for number in itertools.count():
            drawn.append(number)
            buffer[:] = np.arange(5) == number % 5
            yield buffer

    results = nbpr.pagerank_many(nbpr.Graph.from_edges([], [], n=5), endless())
    assert [next(results).top(1)[0][0] for _ in range(7)] == [0, 1, 2, 3, 4, 0, 1]
    assert len(drawn) == 16


def test_a_failure_comes_in_its_turn(path):
    graph = random_edges(50, 200).graph()
    results = nbpr.pagerank_many(graph, [{0: 1}, {"stranger": 1}])
    assert next(results).converged
    with pytest.raises(ValueError, match="personalization 1 names 'stranger'"):
        next(results)
    with pytest.raises(nbpr.NotConverged):
        list(nbpr.pagerank_many(graph, [None] * 16, max_iter=2))


def test_bad_arguments_fail_at_the_call():
    graph = random_edges(5, 9).graph()
    with pytest.raises(ValueError, match="alpha"):
        nbpr.pagerank_many(graph, [], alpha=2)
    with pytest.raises(ValueError, match="not a single mapping"):
        nbpr.pagerank_many(graph, {0: 1})
    assert list(nbpr.pagerank_many(graph, [])) == []


def test_an_empty_graph():
    empty = nbpr.Graph.from_edges([], [])
    assert [result.to_dict() for result in nbpr.pagerank_many(empty, [None] * 17)] == [{}] * 17
    with pytest.raises(ValueError, match="personalization 1 names 0"):
        list(nbpr.pagerank_many(empty, [None, {0}]))
