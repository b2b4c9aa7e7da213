"""Pushes after a tiny edit: that they need no sweep, and that a wrong start costs only sweeps."""

import logging

import numpy as np
import pytest

import nbpr
from nbpr.variants.tuned.selection import Method
from tests.engine.graph.edits import Model
from tests.oracles import Edges, assert_certified, pushed_solve

N, SINK = 20_000, 7000
EDITS = {
    "a link": {"add": [(40, 15_000)]},
    "a removal": {"remove": [(900, 901)]},
    "a sink unmade": {"add": [(SINK, 12)]},
    "a sink made": {"remove": [(500, 500 + step) for step in (-2, 1, 3)]},
    "a new vertex": {"add": [(300, N), (N, 9000)]},
    "a vertex gone": {"remove_vertices": [11_000]},
}


def band(weighted=False):
    """Edges are short, so a change stays near its edit."""
    rng = np.random.default_rng(0)
    pairs = [(v, (v + step) % N) for v in range(N) if v != SINK for step in (-2, 1, 3)]
    edges = [(*pair, rng.uniform(1, 3)) for pair in pairs] if weighted else pairs
    return Model([*range(N)], [], True).edit(add=edges)


@pytest.fixture
def was_pushed(caplog):
    caplog.set_level(logging.DEBUG, "nbpr")
    return lambda: Method.PUSH in caplog.text


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", EDITS)
def test_pushes_alone_settle_a_tiny_edit(was_pushed, name, weighted):
    model, edit = band(weighted), EDITS[name]
    if weighted and "add" in edit:
        edit = {"add": [(*pair, 2.5) for pair in edit["add"]]}
    graph, truth = model.graph(weighted), pushed_solve(model.edit(**edit).arcs())
    old, sweeps = nbpr.pagerank(graph, tol=3e-7), []
    new = nbpr.pagerank(graph.edit(**edit), start=old, progress=lambda k, _: sweeps.append(k))
    assert_certified(new, truth, 1e-6)
    assert was_pushed()
    assert sweeps == [new.iterations] == [1]


@pytest.mark.parametrize("seeds", [{38: 1}, {40: 1, 41: 2, SINK - 1: 1}])
def test_pushes_near_the_seeds(was_pushed, seeds):
    model, edit = band(), EDITS["a link"]
    graph, teleport = model.graph(False), np.bincount([*seeds], [*seeds.values()], N)
    old = nbpr.pagerank(graph, personalization=seeds, tol=3e-7)
    new = nbpr.pagerank(graph.edit(**edit), personalization=seeds, start=old)
    assert_certified(new, pushed_solve(model.edit(**edit).arcs(), 0.85, teleport), 1e-6)
    assert was_pushed()


def test_a_start_with_no_bound_is_pushed_too(was_pushed):
    model, edit = band(), EDITS["a link"]
    graph = model.graph(False)
    new = nbpr.pagerank(graph.edit(**edit), start=nbpr.pagerank(graph, tol=5e-7).scores)
    assert_certified(new, pushed_solve(model.edit(**edit).arcs()), 1e-6)
    assert was_pushed()
    assert new.iterations == 1


@pytest.mark.parametrize(
    ("earlier", "is_pushed"),
    [
        ({"alpha": 0.5, "tol": 1e-9}, True),
        ({"personalization": {40: 1}, "tol": 1e-9}, True),
        ({"tol": 1e-3}, False),
    ],
)
def test_the_sweeps_correct_an_answer_to_another_question(was_pushed, earlier, is_pushed):
    model, edit = band(), EDITS["a link"]
    graph = model.graph(False)
    new = nbpr.pagerank(graph.edit(**edit), start=nbpr.pagerank(graph, **earlier))
    assert_certified(new, pushed_solve(model.edit(**edit).arcs()), 1e-6)
    assert was_pushed() == is_pushed
    assert new.iterations > 1


def test_the_sweeps_go_on_where_the_residual_spreads(was_pushed):
    pairs = np.random.default_rng(1).integers(0, N, (5 * N, 2)).tolist()
    model, edit = Model([*range(N)], [], True).edit(add=pairs), EDITS["a link"]
    graph = model.graph(False)
    new = nbpr.pagerank(graph.edit(**edit), start=nbpr.pagerank(graph, tol=1e-11), tol=1e-10)
    assert_certified(new, pushed_solve(model.edit(**edit).arcs()), 1e-10)
    assert was_pushed()
    assert new.iterations > 1


def test_parallel_edges_to_a_hub_do_not_multiply_the_work():
    """Once for each edge, the hub's residual would take 10^12 steps."""
    edges = 1_000_000
    graph = nbpr.Graph.from_edges(np.zeros(edges, int), np.ones(edges, int), labels=range(3))
    new = nbpr.pagerank(graph.edit(add=[(0, 2)]), start=nbpr.pagerank(graph, tol=1e-7))
    pseudorank = 1 + 0.85 * np.array([0, edges, 1]) / (edges + 1)
    assert_certified(new, pseudorank / pseudorank.sum(), 1e-6)


def test_steps_finish_a_start_whose_errors_cancel(choices):
    rng = np.random.default_rng(0)
    truth = pushed_solve(edges := Edges(N, *rng.integers(0, N, (2, 10 * N))))
    result = nbpr.pagerank(edges.graph(), start=truth * (1 + 1e-6 * rng.standard_normal(N)))
    assert_certified(result, truth, 1e-6)
    methods = [method for method, _ in choices()]
    assert methods == [Method.CHECK_START, Method.STEP, Method.STEP]
    assert result.iterations == 3


def test_one_slow_step_hands_over_to_the_sweeps(choices):
    model = band()
    truth, graph = pushed_solve(model.arcs()), model.graph(False)
    # The walk takes long to flatten so wide a wave, and so a step shrinks it by only alpha.
    start = truth * (1 + 1e-5 * np.sin(2 * np.pi * np.arange(N) / N))
    assert_certified(nbpr.pagerank(graph, start=start), truth, 1e-6)
    methods = [method for method, _ in choices()]
    assert methods == [Method.CHECK_START, Method.STEP, Method.GAUSS_SEIDEL]
