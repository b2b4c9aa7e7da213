"""Other libraries' objects: the entries of a matrix, and what to say of anything else."""

from typing import Any

import numpy as np

from nbpr.base.checks import flat_array

MATRIX_SIDES = "row", "column"

# What to do with an object, by the library or class that it comes from.
_ADVICE = {
    ("networkx.Graph",): 'call networkx.pagerank with backend="nbpr"',
    ("igraph.Graph",): "use pr_adapters.igraph",
    ("graphblas.Matrix", "graphblas.TransposedMatrix"): "use pr_adapters.graphblas",
    ("pandas.DataFrame", "polars.DataFrame"): "use pr_adapters.tables",
    ("pyarrow.Table", "pyarrow.RecordBatch"): "use pr_adapters.tables",
    ("builtins.str", "pathlib.PurePath"): "use pr_adapters.files.read",
}


def entries_of(matrix: Any) -> tuple[Any, Any, Any, int]:
    """Rows, columns and values; and how many entries there were before repeats were combined."""
    if not hasattr(matrix, "tocoo"):
        values = flat_array("the matrix", np.ravel(matrix))
        places = np.flatnonzero(values != 0)
        return *np.divmod(places, max(matrix.shape[1], 1)), values[places], len(places)
    entries = matrix.tocoo(copy=False)
    count = len(entries.data)
    # Only for such weights is that the same as adding up parallel edges.
    adds_alike = entries.dtype == np.float64 and not (entries.data < 0).any()
    if not (adds_alike or getattr(matrix, "has_canonical_format", False)):
        entries = entries.tocsr().tocoo(copy=False)
    return entries.row, entries.col, entries.data, count


def not_a_graph(value: Any, holds_one: bool) -> TypeError:
    kinds = [f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(value).__mro__]
    known = [text for names, text in _ADVICE.items() if set(names) & set(kinds)]
    advice = [*["pass its .graph"] * holds_one, *known, "give its edges to Graph.from_edges"][0]
    shape = f" of shape {value.shape}" if isinstance(value, np.ndarray) else ""
    return TypeError(f"expected an nbpr.Graph or a square matrix, not {kinds[0]}{shape}; {advice}")
