"""Which method the default takes, that it says so, and that the last resort works."""

import numpy as np
import pytest

import nbpr
from nbpr.runtime.threads import team
from nbpr.variants.tuned import elimination, triangular
from nbpr.variants.tuned.selection import Method
from tests.engine.variants.cases import both_ways
from tests.oracles import Edges, assert_certified, pushed_solve, random_edges

LARGE, TOY = random_edges(9000, 60_000), random_edges(30, 100)
STAR = both_ways(3000, np.zeros(2999, int), np.arange(1, 3000))
RING = Edges(60_000, np.arange(60_000), np.arange(1, 60_001) % 60_000)


@pytest.mark.parametrize(
    ("edges", "options", "methods", "reason"),
    [
        (LARGE, {}, [Method.GAUSS_SEIDEL], "no shortcut"),
        (LARGE, {"iterations": 3}, [Method.POWER], "iterations="),
        (LARGE, {"alpha": 1 - 1e-7, "tol": 1}, [Method.POWER], "float32"),
        (LARGE, {"start": {0: 1}}, [Method.CHECK_START, Method.GAUSS_SEIDEL], "the start"),
        (RING, {}, [Method.CHECK_START], "uniform"),
        (RING, {"personalization": {0}}, [Method.SCHUR], "forest"),
        (TOY, {}, [Method.EXTRAPOLATION], "toy"),
        (LARGE, {"alpha": 0.95}, [Method.SCHUR], "alpha is high"),
        (STAR, {}, [Method.SCHUR], "forest"),
    ],
)
def test_the_method_and_its_reason_are_logged(choices, edges, options, methods, reason):
    nbpr.pagerank(edges.graph(), **options)
    assert [method for method, _ in choices()[:2]] == methods
    assert reason in choices()[0][1]


@pytest.mark.falls_back
def test_the_power_method_rescues_a_solver_that_stalls(choices, monkeypatch):
    solve, rng = elimination.solve_triangular, np.random.default_rng(0)

    def spoiled(request, ranks, thorough):
        outcome = solve(request, ranks, thorough)
        ranks[:] = rng.random(ranks.shape)
        return outcome

    monkeypatch.setattr(elimination, "solve_triangular", spoiled)
    assert_certified(nbpr.pagerank(LARGE.graph(), tol=1e-10), pushed_solve(LARGE), 1e-10)
    assert choices()[-1] == (Method.POWER, "the faster method has stalled")


@pytest.mark.parametrize(("brief", "requests", "supervised"), [(90, 1, 0), (10, 2, 1), (5, 1, 1)])
def test_a_solve_is_supervised_only_if_brief_sweeps_may_not_suffice(
    choices, monkeypatch, brief, requests, supervised
):
    graph, supervise, calls = LARGE.graph(), team.supervise, []
    monkeypatch.setattr(team, "BRIEF_EDGE_VISITS", brief * graph._links.size)
    monkeypatch.setattr(triangular, "_USUAL_SWEEPS", 8)
    monkeypatch.setattr(team, "supervise", lambda *job: calls.append(job[0]) or supervise(*job))
    assert_certified(nbpr.pagerank(graph, tol=1e-10, threads=1), pushed_solve(LARGE), 1e-10)
    assert (len(choices()), calls.count(triangular._solve_stages)) == (requests, supervised)
