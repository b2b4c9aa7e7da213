"""Local queries: lower bounds, with a true and tight bound on what they lack."""

import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import nbpr
from nbpr.variants.push import driver
from tests.engine.equation.test_each_score import problems
from tests.oracles import dense_solve, exact_solve, l1, random_edges

EDGES = random_edges(400, 2000, weighted=True)


def whole(local, n):
    return np.bincount(local.vertices, local.scores, n)


@settings(max_examples=300)
@given(problems(), st.sampled_from([0, 0.5, 0.85, 0.99]), st.sampled_from([2, 1e-2, 1e-7, 1e-300]))
def test_scores_are_lower_bounds_and_the_bound_is_tight(problem, alpha, epsilon):
    edges, vectors = problem
    seeds = vectors["personalization"] or [1] * edges.n
    local = nbpr.pagerank_local(edges.graph(), seeds, alpha=alpha, epsilon=epsilon)
    scores, truth = [*map(Fraction, whole(local, edges.n))], exact_solve(edges, alpha, seeds)
    assert all(0 <= score <= true for score, true in zip(scores, truth, strict=True))
    assert 1 - sum(scores) <= local.error_bound <= 2 * (1 - sum(scores))
    assert local.error_bound <= epsilon * len(edges.sources) + 1e-10


@pytest.mark.parametrize("epsilon", [1e-3, 1e-9])
def test_against_a_dense_solve(epsilon):
    seeds = np.bincount([3, 3, 8], minlength=400)
    forms = (
        {8: 1, 3: 2},
        seeds,
        scipy.sparse.coo_array(([1, 1, 1], ([0] * 3, [3, 8, 3])), (1, 400)),
    )
    answers = [nbpr.pagerank_local(EDGES.graph(), form, epsilon=epsilon) for form in forms]
    assert answers[0].to_dict() == answers[1].to_dict() == pytest.approx(answers[2].to_dict())
    error = l1(whole(answers[0], 400), dense_solve(EDGES, 0.85, seeds))
    assert error <= answers[0].error_bound <= min(2 * error, 2000 * epsilon)


def test_an_isolated_seed_scores_1():
    local = nbpr.pagerank_local(nbpr.Graph.from_edges([0], [1], labels="abc"), {"c"})
    assert (local.to_dict(), local.top(2), local.error_bound) == ({"c": 1}, [("c", 1)], 0)
    assert [local.top_is_certain(k) for k in range(3)] == [True, True, False]


def test_the_top_is_proved_only_once_the_bound_allows():
    graph = nbpr.Graph.from_edges(np.arange(99), np.arange(1, 100))
    rough, fine = (nbpr.pagerank_local(graph, {0}, epsilon=epsilon) for epsilon in (0.3, 1e-6))
    assert [label for label, _ in fine.top(3, exclude=[0])] == [1, 2, 3]
    assert fine.top_is_certain(20, ordered=True)
    assert not rough.top_is_certain(3)
    assert not rough.top_is_certain(1, among=[50, 60])


def test_a_later_query_allocates_nothing_for_the_rest_of_the_graph():
    graph = nbpr.Graph.from_edges([0, 1], [1, 0], labels=map(str, range(300_000)))
    nbpr.pagerank_local(graph, {"0"})
    tracemalloc.start()
    assert nbpr.pagerank_local(graph, {"1"}).top(1, exclude=["1"])[0][0] == "0"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_threads_query_one_graph_at_once():
    graph = EDGES.graph()

    def query(seed):
        return nbpr.pagerank_local(graph, {seed}).to_dict()

    with ThreadPoolExecutor(4) as pool:
        assert [*pool.map(query, range(200))] == [*map(query, range(200))]


@pytest.mark.parametrize("room", [1, 1 << 20])
@pytest.mark.parametrize("k", [1, 7, 10**9])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_row_is_the_top_of_its_query(monkeypatch, threads, k, room):
    monkeypatch.setattr(driver, "_BATCH_ENTRIES", room)
    graph, reports = random_edges(300, 900).graph(), []
    rows = nbpr.top_k_matrix(
        graph, k, epsilon=1e-4, threads=threads, progress=lambda *now: reports.append(now)
    )
    for seed in range(300):
        local, row = (
            nbpr.pagerank_local(graph, {seed}, epsilon=1e-4),
            slice(*rows.indptr[seed:][:2]),
        )
        assert list(zip(rows.indices[row], rows.scores[row], strict=True)) == local.top(k)
        assert rows.error_bounds[seed] == local.error_bound
    assert reports == sorted(reports)
    assert reports[-1] == (300, 300)


def test_seeds_are_labels_and_may_repeat():
    graph = nbpr.Graph.from_edges([0], [1], labels="abc")
    matrix = nbpr.top_k_matrix(graph, 2, seeds=["c", "a", "c"]).to_scipy().toarray()
    assert l1(matrix, [[0, 0, 1], [1 / 1.85, 0.85 / 1.85, 0], [0, 0, 1]]) < 1e-12
    assert nbpr.top_k_matrix(graph, 2, seeds=[]).to_scipy().shape == (0, 3)


@pytest.mark.parametrize("many", [False, True])
def test_ctrl_c_ends_a_long_push_and_spoils_no_later_one(many):
    graph = nbpr.Graph.from_edges(*np.random.default_rng(0).integers(0, 200_000, (2, 3_000_000)))
    before, slow = nbpr.pagerank_local(graph, {0}).to_dict(), {"alpha": 0.9999, "epsilon": 1e-30}
    call = (nbpr.top_k_matrix, 5) if many else (nbpr.pagerank_local, {0})
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        call[0](graph, call[1], **slow)
    assert nbpr.pagerank_local(graph, {0}).to_dict() == before


def test_the_work_is_bounded_however_slowly_the_residual_fades():
    graph = nbpr.Graph.from_edges([0, 1], [1, 0])
    local = nbpr.pagerank_local(graph, {0}, alpha=1 - 1e-12, epsilon=1e-9)
    assert 0.99 < 1 - local.scores.sum() <= local.error_bound


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": -1}, "epsilon"),
        ({"alpha": 1}, "alpha"),
        ({"seeds": [400]}, "names 400, which is not a vertex"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        nbpr.top_k_matrix(EDGES.graph(), 3, **keywords)
    others = {name: value for name, value in keywords.items() if name != "seeds"}
    with pytest.raises(ValueError, match=message):
        nbpr.pagerank_local(EDGES.graph(), set(keywords.get("seeds", [0])), **others)


@pytest.mark.parametrize("k", [0, -1, 2.5, None])
def test_a_bad_k(k):
    with pytest.raises(ValueError, match="k must"):
        nbpr.top_k_matrix(EDGES.graph(), k)
