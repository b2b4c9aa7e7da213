"""Which method the default takes, that it says so, and that the last resort works."""

import logging

import numpy as np
import pytest

import nbpr
from nbpr.variants.tuned import triangular
from nbpr.variants.tuned.selection import Method
from tests.oracles import Edges, assert_certified, pushed_solve, random_edges

LARGE, TOY = random_edges(9000, 60_000), random_edges(30, 100)
RING = Edges(60_000, np.arange(60_000), np.arange(1, 60_001) % 60_000)


@pytest.fixture
def choices(caplog):
    caplog.set_level(logging.DEBUG, "nbpr")
    return lambda: [record.args for record in caplog.records if record.msg.startswith("method")]


@pytest.mark.parametrize(
    ("edges", "options", "methods", "reason"),
    [
        (LARGE, {}, [Method.GAUSS_SEIDEL], "no shortcut"),
        (LARGE, {"iterations": 3}, [Method.POWER], "iterations="),
        (LARGE, {"alpha": 1 - 1e-7, "tol": 1}, [Method.POWER], "float32"),
        (LARGE, {"start": {0: 1}}, [Method.CHECK_START, Method.GAUSS_SEIDEL], "the start"),
        (RING, {}, [Method.CHECK_START], "uniform"),
        (RING, {"personalization": {0}}, [Method.GAUSS_SEIDEL], "no shortcut"),
        (TOY, {}, [Method.EXTRAPOLATION], "small"),
    ],
)
def test_the_method_and_its_reason_are_logged(choices, edges, options, methods, reason):
    nbpr.pagerank(edges.graph(), **options)
    assert [method for method, _ in choices()[:2]] == methods
    assert reason in choices()[0][1]


@pytest.mark.falls_back
def test_the_power_method_rescues_a_solver_that_stalls(choices, monkeypatch):
    solve, rng = triangular.solve_triangular, np.random.default_rng(0)

    def spoiled(requests, ranks):
        proposals = solve(requests, ranks)
        ranks[:] = rng.random(ranks.shape)
        return proposals

    monkeypatch.setattr(triangular, "solve_triangular", spoiled)
    assert_certified(nbpr.pagerank(LARGE.graph(), tol=1e-10), pushed_solve(LARGE), 1e-10)
    assert choices()[-1] == (Method.POWER, "the faster method has stalled")
