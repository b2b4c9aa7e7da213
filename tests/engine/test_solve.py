"""The arguments of pagerank, and its Result."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import nbpr
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges

EDGES = random_edges(200, 700, weighted=True)


@pytest.mark.parametrize("variant", ["auto", "sequential"])
@pytest.mark.parametrize("steps", [0, 1, 4, 300])
def test_iterations_takes_exactly_that_many_steps(path, variant, steps):
    result = nbpr.pagerank(EDGES.graph(), iterations=steps, variant=variant)
    assert l1(result.scores, pushed_solve(EDGES, steps=steps)) <= 1e-14
    assert l1(result.scores, dense_solve(EDGES)) <= result.error_bound
    assert (result.iterations, result.converged, result.variant) == (steps, steps == 300, variant)


def test_running_out_of_sweeps_carries_a_true_result(path):
    with pytest.raises(nbpr.NotConverged, match="max_iter=3") as caught:
        nbpr.pagerank(EDGES.graph(), max_iter=3)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert (result.converged, result.iterations) == (False, 3)
    assert 1e-6 < l1(result.scores, dense_solve(EDGES)) <= result.error_bound


@pytest.mark.parametrize("variant", ["auto", "sequential"])
@pytest.mark.parametrize("tol", [0, 1e-17, 1e-14])
def test_a_tol_below_float64_fails_promptly_with_a_good_answer(path, variant, tol):
    with pytest.raises(nbpr.NotConverged, match="below what float64 can certify") as caught:
        nbpr.pagerank(EDGES.graph(), tol=tol, max_iter=10**12, variant=variant)
    result = caught.value.result
    assert result.iterations < 500
    assert l1(result.scores, dense_solve(EDGES)) <= result.error_bound < 1e-13


def test_alpha_one_has_no_bound(path):
    triangle_and_tail = nbpr.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3], directed=False)
    result = nbpr.pagerank(triangle_and_tail, alpha=1, tol=1e-12)
    assert l1(result.scores, np.array([2, 2, 3, 1]) / 8) < 1e-10
    assert (result.error_bound, result.converged) == (math.inf, True)
    with pytest.raises(nbpr.NotConverged, match="alpha=1"):
        nbpr.pagerank(nbpr.Graph.from_edges([0, 1], [1, 0]), alpha=1, start=[1, 0])


@pytest.mark.parametrize("alpha", [0.9999, 1 - 1e-8])
def test_alpha_close_to_one(path, alpha):
    edges = random_edges(60, 900)
    result = nbpr.pagerank(edges.graph(), alpha=alpha, tol=1e-5)
    assert_certified(result, dense_solve(edges, alpha), 1e-5)


@pytest.mark.parametrize("alpha", [0.999, 0.99999])
def test_a_graph_that_only_in_place_sweeps_find_periodic(path, alpha):
    edges = Edges(2, np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]))
    result = nbpr.pagerank(edges.graph(), alpha=alpha, personalization={0: 1})
    assert_certified(result, dense_solve(edges, alpha, [1, 0]), 1e-6)


def test_progress_reports_every_sweep(path):
    seen = []
    result = nbpr.pagerank(EDGES.graph(), tol=1e-11, progress=lambda *report: seen.append(report))
    assert [sweep for sweep, _ in seen] == list(range(1, result.iterations + 1))
    assert seen[-1][1] < 1e-10 < 1e-2 < seen[0][1]


def test_an_exception_in_progress_ends_the_solve(path):
    with pytest.raises(ZeroDivisionError):
        nbpr.pagerank(EDGES.graph(), iterations=10**9, progress=lambda *_: 1 / 0)


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_the_same_bits_on_every_run(threads):
    edges = random_edges(20_000, 100_000)
    runs = [nbpr.pagerank(edges.graph(), tol=1e-10, threads=threads).scores for _ in range(5)]
    assert len({run.tobytes() for run in runs}) == 1


def test_top_breaks_ties_in_vertex_order_and_knows_when_it_is_proved():
    graph = nbpr.Graph.from_edges([0, 1, 3], [2, 2, 2], labels="abcd")
    result = nbpr.pagerank(graph)
    assert [label for label, _ in result.top(3)] == ["c", "a", "b"]
    assert dict(result.top(99)) == result.to_dict()
    assert result.top(0) == []
    assert [result.top_is_certain(k) for k in range(6)] == [True, True, False, False, True, True]
    assert not nbpr.pagerank(graph, iterations=1).top_is_certain(1)


def test_vectors_by_label():
    graph = nbpr.Graph.from_edges([0, 1], [1, 2], labels=np.array([30, 20, 10]))
    by_label = nbpr.pagerank(graph, personalization={np.int64(10): 1, 30: 3}).to_dict()
    assert by_label == nbpr.pagerank(graph, personalization=[3, 0, 1]).to_dict()
    assert [type(label) for label in by_label] == [int] * 3


def test_a_pandas_series_is_read_by_label():
    graph = nbpr.Graph.from_edges([0, 1], [1, 2], labels="abc")
    seeds = pd.Series({"c": 1, "b": 0, "a": 0})
    assert nbpr.pagerank(graph, personalization=seeds).to_dict() == {"a": 0, "b": 0, "c": 1}


def test_a_graph_with_no_vertices():
    result = nbpr.pagerank(nbpr.Graph.from_edges([], []))
    assert (result.to_dict(), result.top(3), result.converged) == ({}, [], True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"alpha": -0.1}, "alpha"),
        ({"alpha": math.nan}, "alpha"),
        ({"alpha": "0.5"}, "alpha"),
        ({"tol": -1}, "tol"),
        ({"max_iter": 1.5}, "max_iter"),
        ({"iterations": -1}, "iterations"),
        ({"threads": 0}, "threads"),
        ({"threads": 10**6}, "threads"),
        ({"variant": "best"}, "variant must be one of auto"),
        ({"progress": 3}, "progress"),
        ({"personalization": [1, 1]}, "personalization has 2 entries for 3"),
        ({"personalization": {}}, "personalization is zero everywhere"),
        ({"personalization": {3: 1}}, "names 3, which is not a vertex"),
        ({"personalization": {-1: 1}}, "names -1"),
        ({"personalization": {"0": 1}}, "names '0'"),
        ({"personalization": "a"}, "such as {'a': 1}"),
        ({"dangling": [0, 0, 0]}, "dangling is zero everywhere"),
        ({"dangling": {1: math.inf}}, "dangling of vertex 1 is inf"),
        ({"start": [1, -1, 1]}, "start of vertex 1 is -1"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        nbpr.pagerank(nbpr.Graph.from_edges([0, 1], [1, 2]), **keywords)
