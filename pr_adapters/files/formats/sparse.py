"""A matrix in SciPy's ``.npz`` or MATLAB's ``.mat``. Neither is ever unpickled, or run."""

import io
import zipfile
from typing import Any

import numpy as np

from nbpr.base.extras import require
from nbpr.runtime.memory import check_memory
from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.isolated import converted
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import as_stream
from pr_adapters.files.table.cells import Cells, pa
from pr_adapters.files.table.edges import Reading, check_shape, of_matrix
from pr_adapters.files.table.weights import checked_weights


def read_npz(data: Data, choices: Choices) -> Reading:
    """The labels count from 0."""
    choices.allow_only("an npz file", "bipartite")
    load = require("scipy.sparse", "files").load_npz
    try:
        with zipfile.ZipFile(as_stream(data)) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
        check_memory(sum(sizes.values()), "unpacking the npz")
        matrix = load(as_stream(data)) if "format.npy" in sizes else None
        # SciPy's conversions trust the indices.
        if hasattr(matrix, "indptr"):
            matrix.check_format(full_check=True)  # type: ignore[union-attr]
            if (np.diff(matrix.indptr) < 0).any():  # type: ignore[union-attr]
                raise ValueError("indptr does not rise")
    except MemoryError:
        raise
    except Exception as error:
        raise ReadingError(f"the npz is truncated, damaged, or holds a pickle ({error})") from error
    if matrix is None or matrix.ndim != 2:
        names = ", ".join(excerpt(name.removesuffix(".npy")) for name in [*sizes][:8])
        problem = f"this npz holds {names}, and no matrix that scipy.sparse.save_npz wrote"
        raise ReadingError(problem, "load it in Python")
    check_shape(matrix.shape, choices.bipartite)
    entries = matrix.tocoo()
    return _reading(
        entries.row, entries.col, entries.data, matrix.shape, 0, ["SciPy's npz"], choices
    )


def read_mat(data: Data, choices: Choices) -> Reading:
    """The labels count from 1, as in MATLAB."""
    choices.allow_only("a MAT file", "bipartite", "sheet")
    asked = [choices.sheet, choices.bipartite]
    output = io.BytesIO(converted("matlab", "scipy", data, asked, "MAT file"))
    (name, *others), (height, width), rows, columns, values = (np.load(output) for _ in range(5))
    check_shape(shape := (int(height), int(width)), choices.bipartite)
    reading = _reading(rows, columns, values, shape, 1, [f"MATLAB's {excerpt(name)}"], choices)
    doubts = [f"the matrix {excerpt(name)} was taken, and not {excerpt(other)}" for other in others]
    return reading._replace(doubts=[f"{doubt}; give one as --sheet" for doubt in doubts[:1]])


def _reading(
    rows: Any,
    columns: Any,
    values: Any,
    shape: tuple[int, int],
    first: int,
    notes: list[str],
    choices: Choices,
) -> Reading:
    weights = None
    if not choices.unweighted:
        if values.dtype.kind not in "biuf":
            problem = f"the entries are of the type {values.dtype}, which no weight has"
            raise ReadingError(problem, "ignore them with --unweighted")
        weights = values.astype(np.float64)
        checked_weights(Cells(pa.array(weights), np.arange(1, len(weights) + 1), "edge"))
    return of_matrix((rows, columns, weights), shape, first, notes, True, choices.bipartite)
