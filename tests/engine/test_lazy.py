import numpy as np
import pytest

import nbpr
from tests.oracles import l1, random_edges


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("alpha", "iterations"), [(0.85, 50), (1, 3), (0, 2), (0.3, 0)])
def test_is_a_power_of_the_lazy_matrix_on_any_threads(weighted, alpha, iterations):
    edges = random_edges(120, 500, weighted=weighted)
    moves = np.zeros((120, 120))
    np.add.at(moves, (edges.sources, edges.targets), edges.weights if weighted else 1)
    moves += np.diag(moves.sum(axis=1) == 0)
    step = alpha * moves / moves.sum(axis=1, keepdims=True) + (1 - alpha) * np.eye(120)
    scores = nbpr.lazy_walk(edges.graph(), alpha, iterations, 1)
    assert l1(scores, np.linalg.matrix_power(step, iterations).mean(axis=0)) < 1e-13
    for threads in (2, 8):
        assert np.array_equal(nbpr.lazy_walk(edges.graph(), alpha, iterations, threads), scores)


def test_an_empty_graph_has_no_scores():
    assert nbpr.lazy_walk(nbpr.Graph.from_edges([], [])).shape == (0,)


@pytest.mark.parametrize(("name", "value"), [("alpha", 1.5), ("iterations", -1), ("threads", 0)])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        nbpr.lazy_walk(nbpr.Graph.from_edges([0], [1]), **{name: value})
