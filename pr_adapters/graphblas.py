"""PageRank for python-graphblas matrices. Entry (i, j) is the weight of the edge from i to j."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import nbpr
from nbpr.base.checks import whole_number
from nbpr.base.extras import require
from nbpr.graph import MAX_VERTICES
from pr_adapters.hosts import is_instance

__all__ = ["pagerank", "prepare"]


@dataclass(frozen=True, eq=False)
class Prepared:
    """A snapshot of a matrix, made by :func:`prepare`. It can be pickled."""

    graph: nbpr.Graph
    """The engine's graph. Its labels are the row indices."""


def prepare(A: Any) -> Prepared:
    """Convert a square ``Matrix``, or its transpose, to rank it many times.

    The entries are copied: ``A`` is not changed, and later changes to it have no effect.
    """
    require("graphblas", "graphblas")
    if not is_instance(A, "graphblas.core.matrix", "Matrix", "TransposedMatrix"):
        raise TypeError(f"expected a graphblas.Matrix, not {_describe(A)}")
    if A.nrows != A.ncols:
        raise ValueError(f"the matrix must be square, not of shape {A.shape}")
    n = whole_number("the number of vertices", A.nrows, 0, MAX_VERTICES)
    with _one_thread():
        # In the stored order, whatever it is, so that nothing is transposed or sorted.
        rows, columns, values = A.to_coo(sort=False)
    return Prepared(nbpr.Graph.from_edges(rows, columns, values, n=n))


def pagerank(
    A: Any, *, personalization: Any = None, dangling: Any = None, start: Any = None, **options: Any
) -> Any:
    """Rank a ``Matrix``, or the result of :func:`prepare`, and return a full FP64 ``Vector``.

    The three vectors are ``Vector`` objects, whose missing entries are 0, or anything that
    :func:`nbpr.pagerank` takes. The other options go to that function too.
    """
    graph = (A if isinstance(A, Prepared) else prepare(A)).graph
    vectors = {"personalization": personalization, "dangling": dangling, "start": start}
    dense = {name: _dense(name, vector, graph.n) for name, vector in vectors.items()}
    scores = nbpr.pagerank(graph, **dense, **options).scores
    with _one_thread():
        return require("graphblas", "graphblas").Vector.from_dense(scores, name="pagerank")


def _dense(name: str, vector: Any, n: int) -> Any:
    if not is_instance(vector, "graphblas.core.vector", "Vector"):
        if _is_graphblas(vector):
            raise TypeError(f"{name} must be a graphblas.Vector, not {_describe(vector)}")
        return vector
    if vector.size != n:
        raise ValueError(f"{name} has size {vector.size} for {n} vertices")
    with _one_thread():
        return vector.to_dense(fill_value=0)


def _one_thread() -> Any:
    """SuiteSparse's OpenMP team would hang a forked child, and a copy gains little from it."""
    gb = require("graphblas", "graphblas")
    # After gb.init("suitesparse-vanilla") there is no way to ask for that.
    context = getattr(getattr(gb, "ss", None), "Context", None)
    return nullcontext() if context is None else context(engage=False, nthreads=1)


def _is_graphblas(value: Any) -> bool:
    return type(value).__module__.startswith("graphblas.")


def _describe(value: Any) -> str:
    unevaluated = _is_graphblas(value) and hasattr(type(value), "new")
    return type(value).__name__ + ("; call .new() on it" if unevaluated else "")
