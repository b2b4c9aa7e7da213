"""Exceptions and warnings: NetworkX's where it has them, clear ones where it has none."""

import math
import re
import warnings

import networkx as nx
import pytest

from tests.oracles import l1


def ours(G, **keywords):
    return nx.pagerank(G, backend="nbpr", **keywords)


@pytest.mark.parametrize("seeds", [{"stranger": 1}, {0: 0}, {}, {0: 1, 1: -1}])
def test_personalization_that_sums_to_zero(seeds):
    with pytest.raises(ZeroDivisionError, match="personalization sums to zero"):
        ours(nx.path_graph(3), personalization=seeds)


def test_stranger_beside_a_valid_seed_is_ignored():
    G = nx.path_graph(3)
    assert ours(G, personalization={0: 1, "stranger": 5}) == ours(G, personalization={0: 1})


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, "heavy", None, [1], 1j, 10**400])
@pytest.mark.parametrize("cache", [False, True])
@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_bad_weight_names_its_edge_every_time(kind, weight, cache):
    G = kind([("a", "b"), ("b", "c", {"weight": weight})])
    with nx.config.backends.nbpr(cache=cache):
        for _ in range(2):
            with pytest.raises(ValueError, match=r"edge \('b', 'c'\)"):
                ours(G)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"alpha": 1.5}, ValueError, "alpha"),
        ({"nstart": {0: 0}}, ValueError, "^nstart is zero"),
        ({"dangling": {0: -1}}, ValueError, "dangling of vertex 0"),
        ({"personalization": {0: "x"}}, ValueError, "personalization of vertex 0"),
        ({"personalization": [1, 0, 0]}, TypeError, "personalization must be a dict"),
        ({"stop": "never"}, ValueError, "stop"),
        ({"stop": "networkx", "iterations": 3}, ValueError, "does not take iterations"),
        ({"stop": "networkx", "variant": "nosync"}, ValueError, "no synchronous steps"),
        ({"variant": "fast"}, ValueError, "variant"),
        ({"cache": True}, TypeError, "unexpected keyword argument 'cache'"),
        ({"max_iter": 0}, nx.PowerIterationFailedConvergence, "0 iterations"),
        ({"tol": 0}, nx.PowerIterationFailedConvergence, "100 iterations"),
        ({"stop": "networkx", "alpha": 0.9}, nx.PowerIterationFailedConvergence, "100"),
    ],
)
def test_bad_arguments(keywords, error, message):
    with pytest.raises(error, match=message):
        ours(nx.path_graph(3), **keywords)


def test_never_fails_where_the_host_returns(path):
    G = nx.gnm_random_graph(300, 700, seed=1, directed=True)
    truth = list(nx.pagerank(G, tol=1e-16, max_iter=1000).values())
    warned = 0
    for tol, max_iter in [(1e-2, 1), (1e-4, 6), (1e-6, 15), (1e-16, 100), (1e-18, 400)]:
        try:
            nx.pagerank(G, tol=tol, max_iter=max_iter)
        except nx.PowerIterationFailedConvergence:
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scores = ours(G, tol=tol, max_iter=max_iter)
        bound = tol
        if caught:
            [warning] = caught
            assert warning.filename == __file__
            bound = float(re.search(r"bound is (\S+)", str(warning.message))[1])
            warned += 1
        assert l1(list(scores.values()), truth) <= 1.01 * bound + 1e-13
    assert warned >= 3


def test_fails_where_the_host_fails_too():
    with pytest.raises(nx.PowerIterationFailedConvergence):
        ours(nx.path_graph(50), max_iter=2, personalization={0: 1})
