"""The stages of an edited graph allow forward substitution, and are seldom searched for."""

import itertools

import numpy as np
import pytest

import nbpr
from nbpr.variants.tuned.setup import decomposition, stages
from nbpr.variants.tuned.setup.decomposition import Split, decompose
from tests.engine.graph.edits import Model, random_edit
from tests.oracles import assert_certified, pushed_solve

N = 1500


def citations(rng):
    """Each cites earlier ones."""
    newer_first = np.sort(rng.integers(0, N, (3 * N, 2)))[:, ::-1]
    return Model([*range(N)], [], True).edit(add=newer_first.tolist())


def bow_tie(rng):
    """Citations in which some cite each other, and the middle third is one component."""
    pairs = np.column_stack([np.arange(0, N, 4), np.arange(1, N, 4)])
    ring = N // 3 + np.column_stack([np.arange(N // 3), np.roll(np.arange(N // 3), 1)])
    return citations(rng).edit(add=np.vstack([pairs, pairs[:, ::-1], ring]).tolist())


def stages_of(graph):
    return graph._links.derived(decompose, Split.BY_SIZE)


def assert_in_order(found, arcs):
    """Each vertex is computed at most once, and none before a vertex that feeds it."""
    upstream, downstream, sinks = found.fringe
    groups = [
        *np.split(upstream.members, upstream.offsets[1:]),
        np.flatnonzero(found.stage_of == stages.CORE),
        *np.split(downstream.members, downstream.offsets[1:]),
        sinks,
    ]
    turn = np.full(arcs.n, -1)
    for number, group in enumerate(groups):
        assert (turn[group] == -1).all()
        turn[group] = number
    assert (turn[arcs.targets] >= np.maximum(turn[arcs.sources], 0)).all()
    assert np.array_equal(sinks, np.setdiff1d(np.arange(arcs.n), arcs.sources))


@pytest.fixture
def searches(monkeypatch):
    calls, search = [], stages.strong_components
    monkeypatch.setattr(stages, "strong_components", lambda links: calls.append(1) or search(links))
    return calls


@pytest.mark.parametrize("seed", range(8))
def test_no_edge_leads_back_after_random_edits(monkeypatch, searches, seed):
    monkeypatch.setattr(decomposition, "_MOST_CHANGED", np.inf)
    rng, names = np.random.default_rng(seed), itertools.count(N)
    weigh = (lambda: (rng.uniform(0.1, 9),)) if seed % 2 else tuple
    model = bow_tie(rng).edit(add=[(1, 0, *weigh())])
    graph = model.graph()
    stages_of(graph)
    for step in range(30):
        edit = random_edit(rng, model, names.__next__, weigh)
        model, graph = model.edit(**edit), graph.edit(**edit)
        if step % 3 != 1:
            assert_in_order(stages_of(graph), model.arcs())
    assert len(searches) == 1


@pytest.mark.parametrize("seed", range(4))
def test_an_inherited_core_grows_by_at_most_an_eighth(searches, seed):
    rng, names = np.random.default_rng(seed), itertools.count(N)
    model = bow_tie(rng)
    graph, steps, largest = model.graph(), 40, 0
    for _ in range(steps):
        edit = random_edit(rng, model, names.__next__, tuple)
        model, graph = model.edit(**edit), graph.edit(**edit)
        largest = max(largest, stages_of(model.graph()).core_size)
        assert stages_of(graph).core_size <= 9 / 8 * largest
    assert len(searches) - steps < steps / 3


@pytest.mark.parametrize("alpha", [0.85, 0.999])
def test_a_cut_ring_converges_and_in_time_loses_its_core(alpha):
    ring = [(vertex, (vertex + 1) % N) for vertex in range(N)]
    model, seed = Model([*range(N)], [], True).edit(add=ring), np.arange(N) == 0
    graph = model.graph()
    assert stages_of(graph).core_size == N
    model, graph = model.edit(remove=ring[-1:]), graph.edit(remove=ring[-1:])
    result = nbpr.pagerank(graph, alpha=alpha, personalization=seed)
    assert_certified(result, pushed_solve(model.arcs(), alpha, seed), 1e-6)
    assert stages_of(graph).core_size > 0
    for first in range(0, N // 8, 20):
        stages_of(graph := graph.edit(add=ring[first : first + 20]))
    assert stages_of(graph).core_size == 0


def test_new_papers_keep_an_acyclic_graph_at_one_sweep(searches):
    rng = np.random.default_rng(0)
    model = citations(rng)
    graph = model.graph()
    nbpr.pagerank(graph, alpha=0.95)
    for new in range(N, N + 20, 2):
        cited = rng.integers(N - 30, new, 3).tolist()
        links = [*((new, old) for old in cited), (new + 1, new)]
        edit = {"add": links, "remove_vertices": [new - N + 100]}
        model, graph = model.edit(**edit), graph.edit(**edit)
        result = nbpr.pagerank(graph, alpha=0.95, tol=1e-12)
        assert_certified(result, pushed_solve(model.arcs(), 0.95), 1e-12)
        assert result.iterations == 1
    assert len(searches) == 1


def test_a_link_against_the_order_of_an_acyclic_graph_leaves_no_core():
    path = np.arange(3000)
    graph = nbpr.Graph.from_edges(np.delete(path, [1499, 2999]), np.delete(path, [1500, 0]))
    assert stages_of(graph).core_size == 0
    for link in (1000, 2000), (2000, 1000):
        assert stages_of(graph.edit(add=[link])).core_size == 0
