"""The default variant takes no more sweeps than a graph's structure calls for."""

import numpy as np
import pytest

import nbpr
from tests.engine.variants.cases import allow_one_request, grid
from tests.oracles import Edges, assert_certified, dense_solve, pushed_solve, random_edges


def shuffled(n, sources, targets, weights=None):
    ids = np.random.default_rng(n).permutation(n)
    return Edges(n, ids[sources], ids[targets], weights)


def deep_acyclic(n, weighted=False, loops=False):
    rng = np.random.default_rng(0)
    sources = np.arange(n).repeat(3)
    targets = sources + rng.integers(1 - loops, 20, 3 * n)
    kept = targets < n
    return shuffled(n, sources[kept], targets[kept], rng.random(kept.sum()) if weighted else None)


def assert_sweeps(edges, most, tol=1e-10, **problem):
    result = nbpr.pagerank(edges.graph(), tol=tol, **problem)
    assert_certified(result, pushed_solve(edges, **problem), tol)
    assert result.iterations <= most


@pytest.mark.parametrize("alpha", [0.85, 0.99])
@pytest.mark.parametrize("form", [(), (True,), (False, True)], ids=["plain", "weights", "loops"])
@pytest.mark.parametrize("given", [(), ("personalization",), ("personalization", "dangling")])
def test_an_acyclic_graph_takes_one_pass(path, alpha, form, given):
    rng = np.random.default_rng(1)
    vectors = {name: rng.random(900) * (rng.random(900) < 0.05) for name in given}
    assert_sweeps(deep_acyclic(900, *form), 1, alpha=alpha, **vectors)


@pytest.mark.parametrize("n", [1023, 131_071])
def test_a_binary_in_tree(n):
    children = np.arange(1, n)
    result = nbpr.pagerank(nbpr.Graph.from_edges(children, (children - 1) // 2), alpha=0.95)
    height = np.log2(n + 1) - np.floor(np.log2(np.arange(1, n + 1)))
    truth = 1.9**height - 1
    assert_certified(result, truth / truth.sum(), 1e-6)
    assert result.iterations == 1


@pytest.mark.parametrize("n", [101, 50_001, 300_001])
@pytest.mark.parametrize("hops", [[1], [1, 7]])
def test_the_uniform_start_is_the_answer_of_a_regular_graph(n, hops):
    sources = np.arange(n).repeat(len(hops))
    edges = shuffled(n, sources, (sources + np.tile(hops, n)) % n, np.tile(hops, n))
    result = nbpr.pagerank(edges.graph(), alpha=0.999, tol=1e-10)
    assert_certified(result, np.full(n, 1 / n), 1e-10)
    assert result.iterations == 1


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_a_start_within_tol_is_only_checked(path, tol):
    graph = random_edges(3000, 20_000).graph()
    assert nbpr.pagerank(graph, tol=tol, start=nbpr.pagerank(graph, tol=tol)).iterations == 1


def test_a_block_of_queries_on_a_deep_acyclic_graph():
    edges = deep_acyclic(20_000)
    queries = [{seed: 1} for seed in range(16)]
    results = list(nbpr.pagerank_many(edges.graph(), queries, alpha=0.99, tol=1e-10, threads=2))
    assert {result.iterations for result in results} == {1}
    assert_certified(results[3], pushed_solve(edges, 0.99, np.arange(edges.n) == 3), 1e-10)


def chain_of_rings(sizes, weighted=False):
    """Each ring has a chord, and leads to the next ring and to one further on."""
    starts = np.cumsum([0, *sizes])
    sources, targets = [], []
    for at, (first, size) in enumerate(zip(starts, sizes, strict=False)):
        ring = first + np.arange(size)
        onward = starts[at + 1 : -1][[0, 2]] if at < len(sizes) - 3 else []
        sources += [*ring, first, *[first] * len(onward)]
        targets += [*np.roll(ring, 1), first + size // 2, *onward]
    weights = np.random.default_rng(0).random(len(sources)) if weighted else None
    return shuffled(starts[-1], np.array(sources), np.array(targets), weights)


@pytest.mark.parametrize("weighted", [False, True])
def test_tiny_components_are_solved_at_once(monkeypatch, weighted):
    monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    assert_sweeps(chain_of_rings([1, 2, 3, 12, 1, 7] * 20 + [20], weighted), 1, alpha=0.99)


@pytest.mark.parametrize("seed", range(12))
def test_any_mixture_of_components(monkeypatch, seed):
    monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    rng = np.random.default_rng(seed)
    edges = chain_of_rings(rng.choice([1, 1, 1, 1, 2, 5, 14, 40], 30).tolist(), seed % 2)
    graph, queries = edges.graph(), rng.random((11, edges.n)) ** 9
    problem = {"alpha": 0.91, "tol": 1e-12, "threads": 1 + seed % 3}
    for query, result in zip(queries, nbpr.pagerank_many(graph, queries, **problem), strict=True):
        assert_certified(result, dense_solve(edges, 0.91, query), 1e-12)
    allow_one_request(monkeypatch)
    result = nbpr.pagerank(graph, alpha=0.91, tol=1e-5)
    assert_certified(result, dense_solve(edges, 0.91), 1e-5)


def test_a_fringe_of_sources_and_sinks_costs_no_sweeps():
    core, rng = random_edges(8000, 80_000), np.random.default_rng(0)
    fringe, contacts = np.arange(8000, 60_000), rng.integers(0, 8000, 52_000)
    sources = np.append(core.sources, np.where(fringe % 2, fringe, contacts))
    targets = np.append(core.targets, np.where(fringe % 2, contacts, fringe))
    alone = nbpr.pagerank(core.graph(), tol=1e-10).iterations
    assert_sweeps(Edges(60_000, sources, targets), alone)


@pytest.mark.parametrize("threads", [1, 2])
def test_anderson_takes_far_fewer_sweeps_than_the_power_method(threads):
    edges = grid(150)
    seeds = [np.arange(edges.n) % 997 == query for query in range(16)]
    options = {"tol": 1e-10, "threads": threads}
    plain = nbpr.pagerank(edges.graph(), personalization=seeds[0], variant="barrier", **options)
    alone = nbpr.pagerank(edges.graph(), personalization=seeds[0], **options)
    for result in (alone, next(nbpr.pagerank_many(edges.graph(), seeds, **options))):
        assert_certified(result, pushed_solve(edges, personalization=seeds[0]), 1e-10)
        assert result.iterations < 0.4 * plain.iterations


def test_a_front_on_a_long_ring_advances_in_every_sweep():
    """Rank needs 450 hops to fade, and an in-place sweep always makes at least one."""
    n = 60_000
    edges = shuffled(n, np.arange(n), np.arange(1, n + 1) % n)
    seed = {edges.sources[0]: 1}
    result = nbpr.pagerank(edges.graph(), alpha=0.95, personalization=seed, tol=1e-10, threads=2)
    truth = np.zeros(n)
    truth[edges.sources] = 0.05 * 0.95 ** np.arange(n)
    assert_certified(result, truth, 1e-10)
    assert result.iterations <= 470


@pytest.mark.parametrize("threads", [1, 2])
def test_weights_need_no_second_request(threads, monkeypatch):
    allow_one_request(monkeypatch)
    edges = random_edges(8000, 80_000, weighted=True)
    result = nbpr.pagerank(edges.graph(), tol=1e-10, threads=threads)
    assert_certified(result, pushed_solve(edges), 1e-10)


def test_the_caller_keeps_its_subnormal_numbers():
    nbpr.pagerank(random_edges(8000, 80_000).graph(), personalization={0: 1}, threads=1)
    assert (np.full(1, 2.0**-1022) / 2).view(np.int64) == 2**51
