"""Every variant with every option that it takes, against a direct solution."""

import functools
import itertools

import numpy as np
import pytest

import nbpr
from nbpr.equation.choices import REDUCTIONS
from nbpr.faults import Stall
from nbpr.variants import REGISTRY
from tests.engine.variants.cases import (
    ASYNCHRONOUS,
    ON_CPU,
    PARALLEL,
    sparse_vector,
    structured_edges,
    taking,
)
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges

OPTIONS = [
    {},
    {"schedule": "static"},
    {"schedule": "dynamic"},
    *({"reduce": [name]} for name in REDUCTIONS),
    {"reduce": REDUCTIONS},
    {"reduce": REDUCTIONS, "schedule": "dynamic"},
    {"perforate": 0.0},
    {"faults": [Stall(0, 2, 0.001)]},
]
TABLE = [
    pytest.param(name, options, id=f"{name}-{options}")
    for name, options in itertools.product(ON_CPU, OPTIONS)
    if set(options) <= set(REGISTRY[name].takes)
]


@functools.cache
def problems():
    plain, weighted = structured_edges(), structured_edges(1, weighted=True)
    vectors = {"personalization": sparse_vector(plain.n, 2), "dangling": sparse_vector(plain.n, 3)}
    cases = [(plain, {}), (weighted, {"alpha": 0.6, **vectors})]
    return [(edges.graph(), given, dense_solve(edges, **given)) for edges, given in cases]


@pytest.mark.parametrize("threads", [1, 2, 8])
@pytest.mark.parametrize(("variant", "options"), TABLE)
def test_matches_a_direct_solution(variant, options, threads):
    for graph, given, truth in problems():
        result = nbpr.pagerank(
            graph, variant=variant, threads=threads, tol=1e-11, **given, **options
        )
        assert_certified(result, truth, 1e-11)
        assert result.variant == variant


@pytest.mark.parametrize("variant", PARALLEL)
@pytest.mark.parametrize("reduce", [(), REDUCTIONS])
def test_more_threads_than_vertices(variant, reduce):
    for n, sources, targets in [(1, [], []), (1, [0], [0]), (3, [], []), (2, [0, 0], [1, 1])]:
        edges = Edges(n, np.array(sources, int), np.array(targets, int))
        for alpha in (0.0, 0.85):
            result = nbpr.pagerank(
                edges.graph(), alpha=alpha, variant=variant, threads=5, reduce=reduce
            )
            assert_certified(result, dense_solve(edges, alpha), 1e-6)


@pytest.mark.parametrize("variant", PARALLEL)
@pytest.mark.parametrize("reduce", [(), *([name] for name in REDUCTIONS)])
def test_an_unreachable_vertex_scores_exactly_zero(variant, reduce):
    # Vertices 0 and 3 are twins below an unreachable cycle, and only 0 is a seed.
    graph = nbpr.Graph.from_edges([0, 1, 4, 4, 3, 5, 4, 1], [1, 2, 0, 3, 5, 4, 5, 1])
    result = nbpr.pagerank(graph, personalization={0: 1}, variant=variant, threads=2, reduce=reduce)
    assert result.scores[:3].all()
    assert not result.scores[3:].any()


@pytest.mark.parametrize("variant", PARALLEL)
def test_a_hub_does_not_spoil_the_accuracy(variant):
    leaves, alpha = 100_000, 0.5
    graph = nbpr.Graph.from_edges(np.arange(1, leaves + 1), np.zeros(leaves, int))
    truth = np.append(1 + alpha * leaves, np.ones(leaves))
    result = nbpr.pagerank(graph, alpha=alpha, tol=1e-13, variant=variant, threads=2)
    assert_certified(result, truth / truth.sum(), 1e-13)


@pytest.mark.parametrize("variant", taking("iterations"))
@pytest.mark.parametrize("alpha", [0.85, 1.0])
def test_iterations_are_steps_of_the_power_method(variant, alpha):
    edges = structured_edges(weighted=True)
    result = nbpr.pagerank(edges.graph(), alpha=alpha, iterations=7, variant=variant, threads=3)
    assert result.iterations == 7
    assert l1(result.scores, pushed_solve(edges, alpha, steps=7)) < 1e-14


@pytest.mark.parametrize("variant", taking("iterations"))
def test_alpha_one_finds_the_stationary_distribution(variant):
    graph = nbpr.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3], directed=False)
    result = nbpr.pagerank(graph, alpha=1, tol=1e-12, variant=variant, threads=2)
    assert l1(result.scores, np.array([2, 2, 3, 1]) / 8) < 1e-10


@pytest.mark.parametrize("variant", PARALLEL)
@pytest.mark.parametrize("reduce", [(), REDUCTIONS])
def test_progress_and_max_iter_count_the_same_sweeps(variant, reduce):
    graph, _, truth = problems()[0]
    seen = []
    options = {"variant": variant, "threads": 2, "reduce": reduce, "tol": 1e-12}
    result = nbpr.pagerank(graph, progress=lambda *report: seen.append(report), **options)
    assert [sweep for sweep, _ in seen] == list(range(1, result.iterations + 1))
    assert seen[-1][1] < seen[0][1]
    with pytest.raises(nbpr.NotConverged, match="max_iter=2") as caught:
        nbpr.pagerank(graph, max_iter=2, **options)
    assert caught.value.result.iterations == 2
    assert l1(caught.value.result.scores, truth) <= caught.value.result.error_bound


@pytest.mark.parametrize("variant", PARALLEL)
@pytest.mark.parametrize("reduce", [(), REDUCTIONS])
def test_a_good_start_is_used(variant, reduce):
    graph, _, truth = problems()[0]
    assert nbpr.pagerank(graph, start=truth, variant=variant, reduce=reduce).iterations == 1


@pytest.mark.parametrize("variant", ["barrier", "barrier_edge"])
def test_the_bits_do_not_depend_on_the_threads(variant):
    graph = random_edges(20_000, 150_000, weighted=True).graph()
    answers = set()
    for threads, schedule in itertools.product([1, 2, 3, 8], ["static", "dynamic"]):
        result = nbpr.pagerank(graph, variant=variant, threads=threads, schedule=schedule)
        answers.add((result.scores.tobytes(), result.iterations, result.error_bound))
    assert len(answers) == 1


@pytest.mark.parametrize("variant", ASYNCHRONOUS)
def test_in_place_sweeps_keep_up_with_the_power_method_on_an_expander(variant):
    """Without the correction for the total mass, they take several times as many."""
    graph = nbpr.Graph.from_edges(*np.random.default_rng(0).integers(0, 2000, (2, 30_000)))
    power = nbpr.pagerank(graph, tol=1e-10, variant="sequential").iterations
    assert nbpr.pagerank(graph, tol=1e-10, variant=variant, threads=1).iterations <= power + 1
