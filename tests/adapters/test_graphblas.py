"""The GraphBLAS adapter against a dense solve."""

import pickle

import numpy as np
import pytest

import nbpr
from pr_adapters.graphblas import pagerank, prepare
from tests.oracles import Edges, dense_solve, l1

gb = pytest.importorskip("graphblas")

N = 30


def entries(density=0.15):
    """Distinct edges with small whole weights, some of them explicit zeros."""
    rng = np.random.default_rng(0)
    sources, targets = np.nonzero(rng.random((N, N)) < density)
    return Edges(N, sources, targets, rng.integers(0, 4, len(sources)) * (sources % 5 > 0))


def matrix(edges, dtype=float):
    return gb.Matrix.from_coo(*edges[1:], dtype, nrows=N, ncols=N)


def error(A, truth, **options):
    return l1(pagerank(A, tol=1e-12, **options).to_dense(), truth)


@pytest.mark.parametrize("order", ["by_row", "by_col"])
@pytest.mark.parametrize("storage", ["hypersparse", "sparse", "bitmap", "full"])
def test_any_storage_is_read_and_left_alone(storage, order):
    edges = entries(1 if storage == "full" else 0.15)
    A = matrix(edges)
    A.ss.config["format"], A.ss.config["sparsity_control"] = order, storage
    before, layout = A.dup(), A.ss.format
    assert error(A, dense_solve(edges)) < 1e-12
    backwards = edges._replace(sources=edges.targets, targets=edges.sources)
    assert error(A.T, dense_solve(backwards)) < 1e-12
    assert A.ss.format == layout
    assert A.isequal(before, check_dtype=True)


@pytest.mark.parametrize("dtype", ["BOOL", "INT8", "UINT64", "FP32"])
def test_any_value_type(dtype):
    edges = entries()
    counted = edges._replace(weights=edges.weights > 0) if dtype == "BOOL" else edges
    assert error(matrix(edges, dtype), dense_solve(counted)) < 1e-12


@pytest.mark.parametrize("value", [True, 2.5, 0])
def test_iso_values(value):
    edges = entries()
    A = matrix(edges._replace(weights=value))
    assert A.ss.is_iso
    assert error(A, dense_solve(edges._replace(weights=np.full(A.nvals, value)))) < 1e-12


def test_pending_changes_are_seen():
    A = gb.Matrix.from_coo([0, 1], [1, 2], [1, 1], nrows=3, ncols=3)
    A[2, 0] = 1
    del A[0, 1]
    assert error(A, dense_solve(Edges(3, np.array([1, 2]), np.array([2, 0])))) < 1e-12


def test_vectors_in_and_out():
    edges = entries()
    seeds = gb.Vector.from_coo([3, 8], [1, 3], size=N)
    way_out = gb.Vector.from_coo([1, 2], True, size=N)
    unit = np.eye(N)
    truth = dense_solve(edges, 0.7, unit[3] + 3 * unit[8], unit[1] + unit[2])
    for given in seeds, {3: 1, 8: 3}:
        assert (
            error(matrix(edges), truth, alpha=0.7, personalization=given, dangling=way_out) < 1e-12
        )
    result = pagerank(matrix(edges), start=seeds, iterations=0)
    assert (type(result), result.dtype, result.nvals) == (gb.Vector, gb.dtypes.FP64, N)
    assert l1(result.to_dense(), (unit[3] + 3 * unit[8]) / 4) == 0
    assert seeds.nvals == 2


@pytest.mark.parametrize("n", [0, 1, 4])
def test_no_edges(n):
    result = pagerank(gb.Matrix(float, n, n))
    assert result.size == n
    assert result.to_dense().tolist() == [1 / n for _ in range(n)]


def test_prepared_is_a_snapshot():
    A, truth = matrix(entries()), dense_solve(entries())
    prepared = prepare(A)
    A.clear()
    assert error(pickle.loads(pickle.dumps(prepared)), truth) < 1e-12
    assert l1(nbpr.pagerank(prepared.graph).scores, truth) < 1e-6


def test_the_callers_context_stays_engaged():
    from graphblas.core.ss.context import threadlocal

    with gb.ss.Context(engage=False, nthreads=3) as context:
        pagerank(matrix(entries()))
        assert threadlocal.context is context
        assert context["nthreads"] == 3


def test_bad_input_is_named():
    A = matrix(entries())
    with pytest.raises(TypeError, match=r"expected a graphblas\.Matrix, not ndarray"):
        pagerank(np.eye(2))
    with pytest.raises(TypeError, match=r"call \.new\(\)"):
        pagerank(A @ A)
    with pytest.raises(TypeError, match=r"start must be .* call \.new\(\)"):
        pagerank(A, start=A.reduce_rowwise())
    with pytest.raises(ValueError, match="square"):
        pagerank(gb.Matrix(float, 2, 3))
    with pytest.raises(ValueError, match="number of vertices"):
        pagerank(gb.Matrix(float, 2**50, 2**50))
    with pytest.raises(ValueError, match=f"dangling has size {2**50}"):
        pagerank(A, dangling=gb.Vector(float, 2**50))
    with pytest.raises(ValueError, match="personalization is zero"):
        pagerank(A, personalization=gb.Vector(float, N))
    for weight in -1, np.nan, 1j:
        with pytest.raises(ValueError, match=r"weight of edge \(0, 1\)"):
            pagerank(gb.Matrix.from_coo([0], [1], [weight], nrows=2, ncols=2))
