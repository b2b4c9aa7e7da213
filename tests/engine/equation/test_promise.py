"""true L1 error <= error_bound <= tol, on both paths, against independent solutions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import nbpr
from nbpr.equation.certificate import certify, error_bound, problem_allowance
from nbpr.equation.problem import make_problem
from tests.engine.variants.cases import web_edges
from tests.oracles import (
    Edges,
    assert_certified,
    dense_solve,
    l1,
    public_data,
    pushed_solve,
    random_edges,
)

ALPHAS = [0, 0.3, 0.85, 0.99]
with_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@st.composite
def problems(draw, most=40):
    n = draw(st.integers(1, most))
    vertex, amount = st.integers(0, n - 1), st.sampled_from([0, 1e-9, 0.1, 1, 3, 1e9])
    rows = draw(st.lists(st.tuples(vertex, vertex, amount), max_size=4 * n))
    sources, targets, weights = np.array(rows, float).reshape(-1, 3).T
    edges = Edges(
        n, sources.astype(int), targets.astype(int), draw(st.sampled_from([None, weights]))
    )
    vector = st.none() | st.lists(amount, min_size=n, max_size=n).filter(any)
    return edges, {"personalization": draw(vector), "dangling": draw(vector)}, draw(vector)


@settings(with_path, max_examples=250)
@given(problems(), st.sampled_from(ALPHAS), st.sampled_from([1e-2, 1e-6, 1e-12]), st.integers(1, 3))
def test_any_small_problem(path, problem, alpha, tol, threads):
    edges, vectors, start = problem
    result = nbpr.pagerank(
        edges.graph(), alpha=alpha, tol=tol, start=start, threads=threads, max_iter=5000, **vectors
    )
    assert_certified(result, dense_solve(edges, alpha, **vectors), tol)


@with_path
@given(problems(most=6), st.sampled_from(ALPHAS))
def test_the_allowance_covers_the_rounding_of_the_step(path, problem, alpha):
    """The computed step is within the allowance of the exact one."""
    edges, vectors, _ = problem
    posed = make_problem(edges.graph(), alpha, **vectors)
    certificate = certify(posed, dense_solve(edges, alpha, **vectors).astype(float), threads=1)

    def exact(values):
        return np.array([Fraction(value) for value in values], object)

    scores, alpha = exact(certificate.scores), Fraction(alpha)
    weights = exact([1] * len(edges.sources) if edges.weights is None else edges.weights)
    teleport = exact(vectors["personalization"] or [1] * edges.n)
    way_out = exact(vectors["dangling"] or teleport)
    stepped = (1 - alpha) * teleport / teleport.sum()
    for vertex in range(edges.n):
        own = edges.sources == vertex
        if weights[own].any():
            flows = alpha * scores[vertex] * weights[own] / weights[own].sum()
            np.add.at(stepped, edges.targets[own], flows)
        else:
            stepped += alpha * scores[vertex] * way_out / way_out.sum()
    assert np.abs(stepped - exact(certificate.stepped)).sum() <= problem_allowance(posed)


@pytest.mark.parametrize("junk", [np.nan, np.inf, -1.0, 0.0, 5.0])
def test_the_bound_holds_whatever_is_proposed(path, junk):
    edges = random_edges(50, 200)
    proposed = np.where(np.arange(50) % 2, junk, 0.0)
    certificate = certify(make_problem(edges.graph(), 0.85, None, None), proposed, threads=2)
    bound = error_bound(certificate.residual_norm, 0.85, 50, 0.0)
    assert 0.1 < l1(certificate.scores, dense_solve(edges)) <= bound < np.inf
    assert l1(certificate.stepped, dense_solve(edges)) <= 0.85 * bound


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("n", [2, 1000, 30_000])
@pytest.mark.parametrize("step", [1, -1])
def test_cycle_with_one_seed(alpha, n, step):
    graph = nbpr.Graph.from_edges(np.arange(n), (np.arange(n) + step) % n)
    result = nbpr.pagerank(graph, alpha=alpha, personalization={0: 1}, tol=1e-12, max_iter=5000)
    hops = np.arange(n) * step % n
    assert_certified(result, (1 - alpha) * float(alpha) ** hops / (1 - alpha**n), 1e-12)


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("leaves", [3, 10_000, 300_000])
@pytest.mark.parametrize("shape", ["undirected", "inward", "outward"])
def test_star(alpha, leaves, shape):
    rim, hub, n = np.arange(1, leaves + 1), np.zeros(leaves, int), leaves + 1
    ends = (hub, rim) if shape == "outward" else (rim, hub)
    graph = nbpr.Graph.from_edges(*ends, directed=shape != "undirected")
    centre = {
        "undirected": (1 + alpha * leaves) / (n * (1 + alpha)),
        "inward": (1 + alpha * leaves) / (n + alpha * leaves),
        "outward": 1 / (n + alpha),
    }[shape]
    truth = np.append(centre, np.full(leaves, (1 - centre) / leaves))
    assert_certified(nbpr.pagerank(graph, alpha=alpha, tol=1e-12), truth, 1e-12)


@pytest.mark.parametrize("n", [1, 7, 70_000])
def test_graph_with_no_edges(n):
    graph, seeds = nbpr.Graph.from_edges([], [], n=n), np.arange(1.0, n + 1)
    assert_certified(nbpr.pagerank(graph, tol=1e-12), np.full(n, 1 / n), 1e-12)
    result = nbpr.pagerank(graph, personalization=seeds, tol=1e-12)
    assert_certified(result, seeds / seeds.sum(), 1e-12)


@pytest.mark.parametrize(
    "edges",
    [random_edges(9000, 60_000), random_edges(9000, 60_000, weighted=True), web_edges()],
    ids=["random", "weighted", "web"],
)
@pytest.mark.parametrize("given", [(), ("personalization",), ("personalization", "dangling")])
def test_large_graph_in_far_fewer_sweeps_than_the_power_method(edges, given):
    rng = np.random.default_rng(1)
    vectors = {name: rng.random(edges.n) * (rng.random(edges.n) < 0.01) for name in given}
    graph, truth = edges.graph(), pushed_solve(edges, **vectors)
    plain = nbpr.pagerank(graph, tol=1e-12, variant="sequential", **vectors)
    assert_certified(plain, truth, 1e-12)
    for threads in (1, 2, 5):
        tuned = nbpr.pagerank(graph, tol=1e-12, threads=threads, **vectors)
        assert_certified(tuned, truth, 1e-12)
        # A wrong layout would still be certified in the end, but only slowly.
        assert tuned.iterations <= max(40, 0.6 * plain.iterations)


def test_unreachable_vertices_score_exactly_zero(path):
    half = random_edges(300, 1500)
    sources = np.concatenate([half.sources, half.sources + 300, [400]])
    targets = np.concatenate([half.targets, half.targets + 300, [1]])
    result = nbpr.pagerank(nbpr.Graph.from_edges(sources, targets), personalization={7: 1, 9: 1})
    assert not result.scores[300:].any()


@pytest.mark.parametrize(
    ("given", "answer", "steps"),
    [
        ("example/example-directed-input", "example/example-directed-PR", 2),
        ("example/example-undirected-input", "example/example-undirected-PR", 2),
        ("pr/dir-input", "pr/dir-output", 14),
        ("pr/undir-input", "pr/undir-output", 26),
    ],
)
def test_answers_published_by_ldbc(path, given, answer, steps):
    folder = public_data("published/ldbc")
    published = dict(line.split() for line in (folder / answer).read_text().splitlines())
    position = {label: index for index, label in enumerate(published)}
    rows = [line.split() for line in (folder / given).read_text().splitlines()]
    arcs = [(position[row[0]], position[target]) for row in rows for target in row[1:]]
    graph = nbpr.Graph.from_edges(*zip(*arcs, strict=True), labels=published)
    scores = nbpr.pagerank(graph, iterations=steps).scores
    assert scores == pytest.approx([float(score) for score in published.values()], rel=1e-4)
