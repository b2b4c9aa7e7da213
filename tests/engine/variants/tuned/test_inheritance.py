"""What an edited graph takes over from its parent."""

import gc
import itertools
import logging
import tracemalloc
import weakref

import numpy as np
import pytest

import nbpr
from nbpr.graph import links as linking
from nbpr.variants.tuned.setup import matrix
from tests.engine.graph.edits import Model, random_edit
from tests.oracles import assert_certified, pushed_solve, random_edges

N = 6000


def web(rng):
    """Neighbours share their in-links, and a few hubs have many."""
    targets = np.arange(N).repeat(6)
    sources = targets // 16 * 16 + np.tile(np.arange(6), N)
    hubs = rng.integers(0, [N // 2, 3], (3000, 2))
    return np.vstack([np.column_stack([sources, targets]), hubs, np.roll(hubs, 1, 1)[:300]])


SHAPES = {
    "web": web,
    "scattered": lambda rng: np.column_stack(random_edges(N, 5 * N)[1:3]),
    "fringed": lambda rng: rng.integers(0, [N, N // 2], (5 * N, 2)),
    "few cycles": lambda rng: np.vstack(
        [
            np.sort(rng.integers(0, N, (5 * N, 2))),
            [[N // 2 + k + 500, N // 2 + k] for k in range(300)],
        ]
    ),
}


def model_of(shape, weigh=tuple):
    pairs = SHAPES[shape](np.random.default_rng(0)).tolist()
    return Model([*range(N)], [], True).edit(add=[(*pair, *weigh()) for pair in pairs])


@pytest.fixture
def sorts(monkeypatch):
    """Counts each sort of the rows or of the edges."""
    calls = []
    for module, name in ((matrix, "sort_rows"), (linking, "transposed")):
        sort = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=sort, n=name: calls.append(n) or f(*a))
    return calls


@pytest.mark.parametrize(("weighted", "threads"), [(False, 1), (False, 3), (True, 2)])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_inherited_matrix_needs_no_second_request(sorts, caplog, shape, weighted, threads):
    """A wrong entry would only cost requests, as the certificate would catch it."""
    rng, names = np.random.default_rng(1), itertools.count(N)
    weigh = (lambda: (rng.uniform(0.1, 9),)) if weighted else tuple
    model = model_of(shape, weigh)
    graph, given = model.graph(weighted), {"tol": 1e-10, "threads": threads, "max_iter": 70}
    nbpr.pagerank(graph, **given)
    caplog.set_level(logging.DEBUG, "nbpr")
    for step in range(12):
        edit = random_edit(rng, model, names.__next__, weigh)
        model, graph = model.edit(**edit), graph.edit(**edit)
        if step % 3 != 1:
            caplog.clear()
            assert_certified(nbpr.pagerank(graph, **given), pushed_solve(model.arcs()), 1e-10)
            assert caplog.text.count("method:") == 1
    assert sorts.count("sort_rows") <= 6


@pytest.mark.parametrize("alpha", [0.85, 0.99])
def test_blocks_and_high_alphas_after_edits(alpha):
    model, rng = model_of("fringed"), np.random.default_rng(2)
    graph, seeds = model.graph(False), [np.eye(1, N + 99, k)[0] for k in range(12)]
    for name in range(N, N + 3):
        edit = random_edit(rng, model, lambda: name, tuple)  # noqa: B023
        model, graph = model.edit(**edit), graph.edit(**edit)
        *_, last = nbpr.pagerank_many(graph, [seed[: graph.n] for seed in seeds], alpha=alpha)
        assert_certified(last, pushed_solve(model.arcs(), alpha, seeds[-1][: graph.n]), 1e-6)


@pytest.mark.parametrize("weighted", [False, True])
def test_out_edges_are_updated_and_not_sorted_again(sorts, weighted):
    rng, names = np.random.default_rng(3), itertools.count(N)
    weigh = (lambda: (rng.uniform(0.1, 9),)) if weighted else tuple
    model = model_of("scattered", weigh)
    graph = model.graph(weighted)
    nbpr.pagerank_local(graph, {0})
    for step in range(20):
        edit = random_edit(rng, model, names.__next__, weigh)
        model, graph = model.edit(**edit), graph.edit(**edit)
        if step % 4 != 1:
            offsets, targets, weights = graph._links.derived(linking.out_edges)
            _, sources, heads, given = model.arcs()
            order = np.lexsort((heads, sources))
            assert np.array_equal(offsets, sources[order].searchsorted(np.arange(graph.n + 1)))
            assert np.array_equal(targets, heads[order])
            if weighted:
                chances = given / np.bincount(sources, given)[sources]
                scale = graph._links.edges.scale[sources[order]]
                assert np.allclose(weights * scale, chances[order], rtol=1e-14, atol=0)
    assert sorts == ["transposed"]


def test_edits_of_one_parent_share_its_sort(sorts):
    graph = model_of("web").graph(False)
    for vertex in range(3):
        assert N in nbpr.pagerank_local(graph.edit(add=[(vertex, N)]), {vertex}).vertices
    assert sorts == ["transposed"]


def test_a_thousand_edits_leave_the_memory_and_the_sweeps_of_a_fresh_graph():
    def memory_and_sweeps(make):
        tracemalloc.start()
        graph = make()
        sweeps = nbpr.pagerank(graph, tol=1e-10).iterations
        gc.collect()
        used = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return graph, used, sweeps

    def edited():
        graph, rng = first.reversed(), np.random.default_rng(4)
        for step in range(1000):
            others = rng.integers(N // 2, N, 2).tolist()
            links = [(N + step, others[0]), (others[1], N + step)]
            parent, graph = weakref.ref(graph), graph.edit(add=links, remove_vertices=[step])
            assert parent() is None
            if step % 20 == 0:
                nbpr.pagerank(graph)
        return graph

    first = model_of("scattered").graph(False, np.array)
    nbpr.pagerank(first), nbpr.pagerank(first.edit(remove_vertices=[0]))
    graph, used, sweeps = memory_and_sweeps(edited)
    edges, labels = graph.edges(), np.array(graph.labels)
    _, needed, fewest = memory_and_sweeps(lambda: nbpr.Graph.from_edges(*edges, labels=labels))
    assert used < 1.25 * needed
    assert sweeps <= fewest + 2
