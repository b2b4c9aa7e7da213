import numpy as np
import pytest

import nbpr
from tests.engine.mpi import jobs
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges


def edges_of(n, pairs, weights=None):
    sources, targets = np.array(pairs, np.int64).reshape(-1, 2).T
    return Edges(n, sources, targets, None if weights is None else np.array(weights))


@pytest.mark.parametrize("share", ["strided", "last"])
@pytest.mark.parametrize("weighted", [False, True])
def test_any_share_of_the_edges_gives_the_certified_answer(team, weighted, share):
    edges = random_edges(300, 2500, seed=1, weighted=weighted)
    whole, *others = team.run(jobs.gathered, edges, share=share, tol=1e-12)
    assert type(whole) is nbpr.Result
    assert others == [None] * (team.size - 1)
    assert_certified(whole, dense_solve(edges), 1e-12)


@pytest.mark.parametrize(
    "edges",
    [
        edges_of(1, []),
        edges_of(1, [(0, 0)]),
        edges_of(2, [(0, 1)]),
        edges_of(50, []),
        edges_of(3, [(0, 1), (1, 2)], [0.0, 0.0]),
        edges_of(40, [(v, 39) for v in range(40)] * 9),
        edges_of(
            4, [(0, 1), (0, 2), (0, 3), (1, 0), (1, 3)], [1e308, 1.7e308, 1e308, 5e-324, 1e-323]
        ),
    ],
    ids=["point", "loop", "edge", "no edges", "zero weights", "one hub", "extreme weights"],
)
def test_degenerate_graphs(team, edges):
    whole = team.run(jobs.gathered, edges, tol=1e-10)[0]
    assert_certified(whole, dense_solve(edges), 1e-10)


def test_no_vertices(team):
    report = team.run(jobs.described, edges_of(0, []), 3)[0]
    assert (report["top"], report["whole"].scores.size, report["bound"]) == ([], 0, 0)


@pytest.mark.parametrize("alpha", [0, 0.5, 0.97])
def test_personalization_and_alpha(team, alpha):
    edges, seeds = random_edges(200, 500, seed=2, weighted=True), {199: 3, 0: 0.1, 77: 1e-3}
    backwards = {team.size - 1: {"personalization": dict(reversed(seeds.items()))}}
    whole = team.run(
        jobs.gathered, edges, alpha=alpha, personalization=seeds, overrides=backwards, tol=1e-9
    )[0]
    truth = dense_solve(edges, alpha, [seeds.get(v, 0) for v in range(200)])
    assert_certified(whole, truth, 1e-9)
    assert not whole.scores[truth < 1e-25].any()


def test_bound_holds_near_the_floor_with_hubs_spread_over_ranks(trio):
    rng, n = np.random.default_rng(3), 30_000
    spokes, hub = np.arange(n), np.zeros(n, np.int64)
    edges = Edges(n, np.r_[hub, spokes[::2]], np.r_[spokes, hub[::2]], rng.random(3 * n // 2))
    threads = {0: {"threads": 3}, 1: {"threads": 2}}
    whole = trio.run(jobs.gathered, edges, alpha=0.5, tol=1e-14, overrides=threads)[0]
    assert_certified(whole, pushed_solve(edges, 0.5), 1e-14)


def test_mixing_saves_sweeps_on_a_slow_graph(trio):
    path = np.arange(199)
    edges = Edges(200, np.r_[path, path + 1], np.r_[path + 1, path])
    whole = trio.run(jobs.gathered, edges, tol=1e-10)[0]
    assert_certified(whole, dense_solve(edges), 1e-10)
    assert l1(pushed_solve(edges, steps=2 * whole.iterations), dense_solve(edges)) > 1e-12


def test_alpha_one_has_no_bound(trio):
    edges = edges_of(3, [(0, 0), (0, 1), (1, 2), (2, 0)])
    whole = trio.run(jobs.gathered, edges, alpha=1, tol=1e-12)[0]
    assert whole.error_bound == np.inf
    assert l1(whole.scores, [0.5, 0.25, 0.25]) < 1e-10


@pytest.mark.parametrize(
    ("limits", "cause"),
    [({"max_iter": 0}, "max_iter=0"), ({"max_iter": 3}, "max_iter=3"), ({"tol": 0}, "float64")],
)
def test_a_shortfall_carries_a_true_bound(trio, limits, cause):
    edges = random_edges(200, 900, seed=4)
    outcomes = trio.run(jobs.shortfall, edges, **limits)
    assert all(cause in message for message, _ in outcomes)
    whole = outcomes[0][1]
    assert not whole.converged
    assert l1(whole.scores, dense_solve(edges)) <= whole.error_bound


@pytest.mark.parametrize("k", [0, 7, 150, 1000])
def test_slices_and_top_agree_with_the_whole(team, k):
    # Few edges, so that many vertices tie across the ranks.
    reports = team.run(jobs.described, random_edges(200, 120, seed=5), k)
    whole = reports[0]["whole"]
    assert [v for report in reports for v in report["vertices"]] == list(range(200))
    assert {v: s for report in reports for v, s in report["slice"].items()} == whole.to_dict()
    for report in reports:
        assert report["top"] == sorted(whole.to_dict().items(), key=lambda entry: -entry[1])[:k]
        assert (report["bound"], report["certain"]) == (whole.error_bound, whole.top_is_certain(k))


def test_progress_is_the_same_on_every_rank(trio):
    (log, sweeps), *others = trio.run(jobs.with_progress, random_edges(100, 600))
    assert [sweep for sweep, _ in log] == list(range(1, sweeps + 1))
    assert others == [(log, sweeps)] * 2


def test_own_communicators_and_messages_are_left_alone(trio):
    graphs = [random_edges(60, 300, seed) for seed in (6, 7)]
    for whole, edges in zip(trio.run(jobs.in_halves, graphs), graphs, strict=False):
        assert_certified(whole, dense_solve(edges), 1e-6)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint64, np.float32])
def test_ids_of_any_numeric_type(trio, dtype):
    edges = random_edges(250, 900, seed=8)
    narrow = edges._replace(
        sources=edges.sources.astype(dtype), targets=edges.targets.astype(dtype)
    )
    assert_certified(trio.run(jobs.gathered, narrow)[0], dense_solve(edges), 1e-6)
