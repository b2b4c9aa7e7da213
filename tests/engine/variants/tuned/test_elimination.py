"""Elimination changes no answer, and a block is right at its first attempt."""

import numpy as np
import pytest

import nbpr
from nbpr.variants.parts import schur
from nbpr.variants.parts.schur import eliminate
from nbpr.variants.tuned import elimination
from tests.engine.variants.cases import (
    allow_one_request,
    both_ways,
    sparse_vector,
    structured_edges,
)
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges

GRAPHS = {
    "structured": structured_edges(),
    "weighted": structured_edges(1, weighted=True),
    "loops and parallel edges": random_edges(200, 700, 2),
    "weights, some zero": random_edges(200, 700, 3, weighted=True),
    "path": both_ways(200, np.arange(199), np.arange(1, 200)),
    "star": both_ways(200, np.zeros(199, int), np.arange(1, 200)),
    "pairs": Edges(40, np.arange(40), np.arange(40) ^ 1),
    "cliques": Edges(60, np.arange(60).repeat(4), np.arange(240) // 16 * 4 + np.arange(240) % 4),
}


def walk_of(links):
    offsets, sources, weights, scale = links.edges
    walk, targets = np.zeros((links.n, links.n)), np.arange(links.n).repeat(np.diff(offsets))
    np.add.at(walk, (targets, sources), scale[sources] * (weights if weights.size else 1))
    return walk


def take(steps, vector):
    for target, source, factor in zip(*steps, strict=True):
        vector[target] += factor * vector[source]


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("alpha", [0, 0.85, 0.999])
@pytest.mark.parametrize("thorough", [False, True])
def test_the_steps_and_the_smaller_graph_give_the_dense_answer(name, alpha, thorough):
    edges = GRAPHS[name]
    (forward, kept, back), smaller = eliminate(edges.graph()._links, alpha, thorough)
    assert len(kept) < edges.n / 2 + 1
    walk, query = walk_of(smaller), sparse_vector(edges.n, 0)
    assert walk.sum(axis=0) == pytest.approx(1.0 * (smaller.edges.scale > 0), abs=1e-14)
    ranks = query.copy()
    take(forward, ranks)
    system = np.eye(smaller.n) - alpha * walk
    ranks[kept] = np.linalg.solve(system, np.append(ranks[kept], 0))[:-1]
    take(back, ranks)
    assert l1(ranks / ranks.sum(), dense_solve(edges, alpha, query)) < 1e-12


def test_a_dense_graph_is_left_as_it_is():
    assert eliminate(random_edges(100, 5000).graph()._links, 0.85, False) is None


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("threads", [1, 3, 20])
def test_a_block_needs_no_second_request(name, threads, monkeypatch):
    monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    allow_one_request(monkeypatch)
    edges, sizes, solve = GRAPHS[name], [], elimination.solve_triangular
    monkeypatch.setattr(
        elimination,
        "solve_triangular",
        lambda *given: sizes.append(given[1].shape[1]) or solve(*given),
    )
    graph, queries = edges.graph(), [sparse_vector(edges.n, seed) for seed in range(13)]
    for alpha in (0.85, 0.5, 0.85):
        results = nbpr.pagerank_many(graph, queries, alpha=alpha, tol=1e-9, threads=threads)
        for query, result in zip(queries, results, strict=True):
            assert_certified(result, dense_solve(edges, alpha, query), 1e-9)
    assert len(sizes) == 3
    assert max(sizes) < edges.n * 2 / 3


def test_rounding_in_a_merged_edge_is_corrected():
    n = 100_000
    star = both_ways(n, np.zeros(n - 1, int), np.arange(1, n))
    results = nbpr.pagerank_many(star.graph(), [{k: 1} for k in range(1, 17)], tol=1e-13)
    hub = 0.85 / 1.85
    for seed, result in enumerate(results, 1):
        truth = np.full(n, 0.85 * hub / (n - 1))
        truth[0] = hub
        truth[seed] += 0.15
        assert_certified(result, truth, 1e-13)


def test_a_block_takes_fewer_sweeps_on_a_long_ladder():
    rungs = np.arange(0, 30_000, 2)
    edges = both_ways(30_000, np.append(rungs, np.arange(29_998)), np.r_[rungs + 1, 2:30_000])
    graph, query = edges.graph(), sparse_vector(30_000, 0)
    [together, *_] = nbpr.pagerank_many(graph, [query] * 16, tol=1e-10)
    assert_certified(together, pushed_solve(edges, personalization=query), 1e-10)
    alone = nbpr.pagerank(graph, personalization=query, tol=1e-10)
    assert together.iterations < alone.iterations / 2


def test_parallel_self_loops_count_towards_the_fill():
    """Eliminating the hub would read each of its loops again for each of its other edges."""
    k = 80_000
    leaves, hub = np.arange(1, k + 1), np.zeros(k, int)
    edges = Edges(k + 1, np.r_[hub, hub, leaves], np.r_[hub, leaves, np.roll(leaves, 1)])
    level = schur._Level(
        edges.graph()._links.edges,
        np.arange(k + 1, dtype=np.uint32),
        np.zeros(k + 1, np.uint8),
        *np.zeros((2, k + 1), np.int64),
        np.empty(k + 1),
    )
    schur._choose_pivots(level)
    assert level.roles[0] != schur._PIVOT
    [first, *_] = nbpr.pagerank_many(edges.graph(), [{0}] * 16)
    truth = np.append(0.15 / 0.575, np.full(k, (1 - 0.15 / 0.575) / k))
    assert_certified(first, truth, 1e-6)


@pytest.mark.parametrize("alpha", [0, 1e-200])
def test_a_vertex_whose_merged_edges_underflow_is_not_taken_for_a_sink(alpha):
    n = 3000
    ring = both_ways(n, np.arange(n), np.roll(np.arange(n), 1))
    _, smaller = eliminate(ring.graph()._links, alpha, False)
    assert smaller.edges.scale[smaller.edges.sources].all()
    result = nbpr.pagerank(
        ring.graph(), alpha=alpha, personalization={0}, rtol=None if alpha else 1
    )
    assert l1(result.scores, np.eye(1, n)[0]) < 1e-15
