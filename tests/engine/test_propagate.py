"""Propagation against dense solves, scikit-learn, and the formula of APPNP."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.semi_supervised import LabelSpreading

import nbpr
from tests.engine.variants.cases import grid, structured_edges, web_edges
from tests.oracles import Edges, dense_solve, l1, random_edges

NORMS = {"walk": 1, "symmetric": 2, "average": np.inf}
every_normalization = pytest.mark.parametrize("kind", NORMS)


def operator(edges, kind, directed=True):
    """M, as a sparse matrix."""
    n, sources, targets, weights = edges
    weights = np.ones(len(sources)) if weights is None else weights
    A = scipy.sparse.csr_array((weights, (sources, targets)), shape=(n, n))
    if not directed:
        A = A + A.T - scipy.sparse.diags_array(A.diagonal())

    def power(totals, exponent):
        return scipy.sparse.diags_array(np.where(totals, totals, np.inf) ** exponent)

    if kind == "symmetric":
        return (power(A.sum(1), -0.5) @ A @ power(A.sum(0), -0.5)).T
    walk = power(A.sum(1), -1.0) @ A
    return walk.T if kind == "walk" else walk


def solved(M, X, alpha):
    return np.linalg.solve(np.eye(M.shape[0]) - alpha * M.toarray(), (1 - alpha) * X)


def norms(columns, kind):
    """With no overflow."""
    largest = np.abs(columns).max(axis=0)
    return largest * np.linalg.norm(columns / np.where(largest, largest, 1), NORMS[kind], axis=0)


def assert_bounded(found, truth, X, kind, tol):
    assert found.values.shape == X.shape
    assert (norms(found.values - truth, kind) <= found.error_bounds).all()
    assert (found.error_bounds <= tol * norms(X, kind)).all()


@every_normalization
@settings(max_examples=80)
@given(
    st.integers(1, 120),
    st.integers(0, 8),
    st.integers(0, 10**6),
    st.sampled_from([None, 0, 3, 8, 20, 250]),
    st.booleans(),
    st.sampled_from([1, 2, 9, 19]),
    st.sampled_from([0, 0.3, 0.85, 0.99]),
    st.sampled_from([1e-2, 1e-6, 1e-10]),
    st.integers(1, 3),
)
def test_no_bound_is_false(kind, n, degree, seed, spread, directed, width, alpha, tol, threads):
    """With sinks, isolated vertices, self-loops, and columns of very different size."""
    edges, rng = random_edges(n, n * degree, seed, spread is not None), np.random.default_rng(seed)
    if spread:
        edges = edges._replace(weights=edges.weights * 10 ** rng.uniform(0, spread, n * degree))
    X = rng.normal(size=(n, width)) * (rng.random((n, width)) < rng.random(width))
    X *= 10.0 ** rng.integers(-200, 200, width)
    graph = nbpr.Graph.from_edges(*edges[1:], n=n, directed=directed)
    found = nbpr.propagate(graph, X, alpha=alpha, normalization=kind, tol=tol, threads=threads)
    assert_bounded(found, solved(operator(edges, kind, directed), X, alpha), X, kind, tol)


RING = np.arange(3000)
SHAPES = {
    "web": web_edges(),
    "grid": grid(60),
    "chains": structured_edges(weighted=True, n=1500),
    "ring": Edges(3000, RING, np.roll(RING, 1)),
    "star": Edges(3000, RING, 0 * RING),
    "tree": Edges(3000, RING // 2, RING),
}


@every_normalization
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_larger_graphs_of_each_shape(shape, directed, kind):
    edges, rng = SHAPES[shape], np.random.default_rng(0)
    X = rng.normal(size=(edges.n, 17)) + np.arange(17) % 2
    X[1:, 3] = 0
    M, truth = operator(edges, kind, directed), X
    for _ in range(200):
        truth = 0.15 * X + 0.85 * (M @ truth)
    graph = nbpr.Graph.from_edges(*edges[1:], n=edges.n, directed=directed)
    found = nbpr.propagate(graph, X, normalization=kind, tol=1e-9, threads=2)
    assert_bounded(found, truth, X, kind, 1e-9)


@every_normalization
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("steps", [0, 1, 2, 7])
def test_exactly_so_many_steps(steps, dtype, kind):
    edges = random_edges(300, 2000, weighted=True)
    X, M = np.random.default_rng(0).normal(size=(300, 18)).astype(dtype), operator(edges, kind)
    stepped = X = X.astype(np.float64)
    for _ in range(steps):
        stepped = 0.15 * X + 0.85 * (M @ stepped)
    found = nbpr.propagate(edges.graph(), X.astype(dtype), normalization=kind, steps=steps)
    assert (found.values.dtype, found.iterations) == (dtype, steps)
    assert np.allclose(found.values, stepped, rtol=0, atol=500 * np.finfo(dtype).eps)
    assert_bounded(found, solved(M, X, 0.85), X, kind, 2 * 0.85**steps / 0.15)


def test_appnp_as_pytorch_geometric_defines_it():
    """Its alpha is the chance to restart, and it adds a self-loop to each vertex."""
    rng = np.random.default_rng(0)
    A = np.triu(rng.random((50, 50)) < 0.1, 1) + np.eye(50)
    hat = A + np.triu(A, 1).T
    hat /= np.sqrt(np.outer(hat.sum(0), hat.sum(0)))
    x = h = rng.normal(size=(50, 7)).astype(np.float32)
    for _ in range(10):
        x = 0.9 * hat @ x + 0.1 * h
    graph = nbpr.Graph.from_edges(*A.nonzero(), directed=False)
    assert np.allclose(nbpr.propagate(graph, h, alpha=0.9, steps=10).values, x, atol=1e-6)


@pytest.mark.parametrize("gamma", [0.2, 2, 20])
def test_label_spreading_as_in_scikit_learn(gamma):
    """At its default of 20, the affinities span all of float64's range."""
    points = np.random.default_rng(0).normal(size=(90, 2)) + np.arange(90)[:, None] % 3
    known = np.where(np.arange(90) < 12, np.arange(90) % 3, -1)
    model = LabelSpreading(gamma=gamma, alpha=0.8, tol=1e-12, max_iter=1000).fit(points, known)
    affinity = rbf_kernel(points, gamma=gamma) * (1 - np.eye(90))
    spread = nbpr.propagate(affinity, known[:, None] == range(3), alpha=0.8, tol=1e-12).values
    assert l1(spread / spread.sum(1, keepdims=True), model.label_distributions_) < 1e-7


def test_a_walk_is_pagerank_before_the_sinks_rank_is_returned():
    edges = random_edges(200, 900, weighted=True)
    values = nbpr.propagate(edges.graph(), np.ones(200), normalization="walk", tol=1e-11).values
    assert l1(values / values.sum(), dense_solve(edges)) < 1e-10


NAMES = [*"abcd"]
GRAPH = nbpr.Graph.from_edges([0, 0, 1, 2], [1, 2, 2, 3], labels=NAMES, directed=False)
M = operator(Edges(4, [0, 0, 1, 2], [1, 2, 2, 3]), "symmetric", False)
TABLE = np.array([[1.0, -2], [0, 0], [3, 5], [0, 1]])
COLUMNS = {"x": TABLE[:, 0], "y": TABLE[:, 1]}


@pytest.mark.parametrize(
    ("signal", "X"),
    [
        ([1, 0, 3, 0], TABLE[:, 0]),
        ({"c": 3, "a": 1}, TABLE[:, 0]),
        ({"a": [1, -2], "c": [3, 5], "d": [0, 1]}, TABLE),
        (pd.Series({"c": 3, "a": 1}), TABLE[:, 0]),
        (pd.Series(TABLE[:, 0]), TABLE[:, 0]),
        (pd.DataFrame(COLUMNS), TABLE),
        (pd.DataFrame(COLUMNS, NAMES)[::-1], TABLE),
        (pl.DataFrame(COLUMNS), TABLE),
        (pa.table(COLUMNS), TABLE),
        (scipy.sparse.csr_array(TABLE), TABLE),
        (np.asfortranarray(TABLE, np.int8), TABLE),
        (TABLE[::-1, ::-1], TABLE[::-1, ::-1]),
        (np.broadcast_to(TABLE[0], (4, 2)), TABLE[[0] * 4]),
        (TABLE.astype(">f8"), TABLE),
        (TABLE.astype(np.float32)[:, 1], TABLE[:, 1]),
        (TABLE[:, :0], TABLE[:, :0]),
    ],
)
def test_each_form_of_signal(signal, X):
    assert_bounded(nbpr.propagate(GRAPH, signal), solved(M, X, 0.85), X, "symmetric", 1e-6)


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        ([1, np.nan, 0, 0], {}, "vertex 'b' is nan"),
        (np.where(TABLE == 5, np.inf, TABLE), {}, "vertex 'c', column 1, is inf"),
        (pd.DataFrame(COLUMNS).assign(y=[1, None, 2, 3]), {}, "vertex 'b', column 'y', is nan"),
        (pd.DataFrame(COLUMNS).assign(y=NAMES), {}, "vertex 'a', column 'y', is 'a'"),
        (pd.DataFrame(COLUMNS, NAMES)[1:], {}, "none for 'a'"),
        (pd.DataFrame(COLUMNS, [*"abca"]), {}, "'a' more than once"),
        (TABLE.T, {}, r"shape \(2, 4\), but needs a row for each of 4"),
        (TABLE[:, :, None], {}, "a vector or a matrix"),
        ([1j, 0, 0, 0], {}, "vertex 'a' is 1j"),
        ({"e": 1}, {}, "'e'"),
        ([1.7e308] * 4, {}, "too large"),
        (TABLE, {"normalization": "row"}, "one of symmetric, walk, average"),
        (TABLE, {"alpha": 1}, "unless steps"),
        (TABLE, {"steps": -1}, "steps"),
        (TABLE, {"tol": np.nan}, "tol"),
        (TABLE, {"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_named(signal, options, message):
    with pytest.raises(ValueError, match=message):
        nbpr.propagate(GRAPH, signal, **options)


def test_a_tol_below_rounding_is_refused_with_the_best_answer():
    with pytest.raises(nbpr.NotConverged, match="float64") as caught:
        nbpr.propagate(GRAPH, TABLE, tol=1e-17)
    assert_bounded(caught.value.result, solved(M, TABLE, 0.85), TABLE, "symmetric", 1e-11)


def test_no_damping_with_steps_has_no_bound():
    found = nbpr.propagate(GRAPH, TABLE, alpha=1, steps=2)
    assert np.allclose(found.values, M @ M @ TABLE)
    assert (found.error_bounds == np.inf).all()


def test_an_empty_graph():
    found = nbpr.propagate(nbpr.Graph.from_edges([], []), np.empty((0, 2)))
    assert (found.values.shape, found.error_bounds.tolist()) == ((0, 2), [0, 0])


@pytest.mark.parametrize("steps", [None, 3])
def test_memory_does_not_grow_with_the_columns(steps):
    graph, peaks = SHAPES["web"].graph(), []
    for width in 16, 32, 128:
        X = np.random.default_rng(0).normal(size=(graph.n, width))
        tracemalloc.start()
        nbpr.propagate(graph, X, steps=steps)
        peaks.append(tracemalloc.get_traced_memory()[1] - X.nbytes)
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
