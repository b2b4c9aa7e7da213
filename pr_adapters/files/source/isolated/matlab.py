"""The one matrix of a MAT file as five arrays: names, shape, rows, columns and values."""

import io
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse
from scipy.io import loadmat

_USUAL_NAMES = ("a", "problem.a", "adj", "adjacency", "network")


def _matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The SuiteSparse collection keeps its matrix in a struct."""
    if sparse.issparse(value):
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _matrices(f"{name}.{field}", value[field].item())
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "biufc":
        yield from [(name, value)] * (min(value.shape) > 1)


def _chosen(found: dict[str, Any], choice: Any, bipartite: bool) -> list[str]:
    """Its name, and then those of the others if the choice is a guess."""
    listed = ", ".join(map(repr, [*found][:12])) or "none"
    if choice is not None:
        if str(choice) not in found:
            raise SystemExit((f"--sheet {choice!r} is not among its matrices, {listed}", None))
        return [str(choice)]
    names = [name for name, each in found.items() if bipartite or each.shape[0] == each.shape[1]]
    names = [name for name in names if name.lower() in _USUAL_NAMES] or names or [*found]
    if len(names) > 1:
        raise SystemExit(
            (f"the graph could be any of the matrices {listed}", "give one as --sheet")
        )
    if not names:
        raise SystemExit(("it holds no matrix", None))
    is_usual = names[0].lower() in _USUAL_NAMES
    return names + [name for name in found if name not in names and not is_usual]


def convert(source: BinaryIO, output: BinaryIO, asked: list[Any], limit: int) -> None:
    warnings.simplefilter("ignore")
    try:
        variables = loadmat(io.BytesIO(source.read())).items()
        found = dict(pair for name, value in variables for pair in _matrices(name, value))
        matrix = found[(names := _chosen(found, *asked))[0]]
        if sparse.issparse(matrix):
            matrix.tocsc().check_format(full_check=True)
        elif not matrix.dtype.isnative:
            matrix = matrix.astype(matrix.dtype.newbyteorder())
        entries = sparse.coo_array(matrix)
    except MemoryError:
        raise
    except Exception as error:
        raise SystemExit((f"the MAT file is truncated or damaged ({error})", None)) from error
    arrays = io.BytesIO()
    for array in (names, entries.shape, entries.row, entries.col, entries.data):
        np.save(arrays, array)
    output.write(arrays.getbuffer())
