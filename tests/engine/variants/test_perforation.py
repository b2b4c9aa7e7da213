import numpy as np
import pytest

import nbpr
from tests.engine.variants.cases import sparse_vector, structured_edges, taking
from tests.oracles import Edges, assert_certified, dense_solve, l1

EDGES = structured_edges(weighted=True)
TELEPORT = sparse_vector(EDGES.n, 0)
GRAPH, TRUTH = EDGES.graph(), dense_solve(EDGES, 0.85, TELEPORT)

pytestmark = pytest.mark.parametrize("variant", taking("perforate"))


@pytest.mark.parametrize("reduce", [(), ["identical"]])
@pytest.mark.parametrize("threads", [1, 2, 8])
def test_returns_a_true_bound_that_may_exceed_tol(variant, reduce, threads):
    options = {"variant": variant, "reduce": reduce, "threads": threads, "tol": 1e-12}
    exact = nbpr.pagerank(GRAPH, personalization=TELEPORT, **options)
    result = nbpr.pagerank(GRAPH, personalization=TELEPORT, perforate=1e-5, **options)
    assert not result.converged
    assert 1e-12 < l1(result.scores, TRUTH) <= result.error_bound < 0.01
    assert threads > 1 or result.iterations < exact.iterations


def test_a_tiny_threshold_still_converges(variant):
    result = nbpr.pagerank(GRAPH, personalization=TELEPORT, variant=variant, perforate=1e-13)
    assert_certified(result, TRUTH, 1e-6)


@pytest.mark.parametrize("teleport", [None, np.arange(60) == 59])
def test_a_vertex_that_change_has_not_reached_yet_is_not_frozen(variant, teleport):
    edges = Edges(60, np.append(np.arange(1, 60), 0), np.append(np.arange(59), 0))
    result = nbpr.pagerank(edges.graph(), personalization=teleport, variant=variant, perforate=1e-9)
    assert_certified(result, dense_solve(edges, 0.85, teleport), 1e-6)


def test_running_out_of_sweeps_still_raises(variant):
    with pytest.raises(nbpr.NotConverged, match="max_iter=3"):
        nbpr.pagerank(GRAPH, variant=variant, perforate=1e-3, max_iter=3)
