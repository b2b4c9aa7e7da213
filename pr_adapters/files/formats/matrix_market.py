"""Matrix Market: entry (i, j) is an edge from i to j, and labels count from 1.

SciPy parses the entries. It would read ``1,5`` as 1 and drop whatever follows an entry, so each
line's shape is checked first. It is told that a list of entries is ``general``, which keeps the
edges as they were given.
"""

import io
import re
from typing import Any

import numpy as np

from nbpr.base.extras import require
from pr_adapters.files.choices import Choices, counted, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import Cells, pa, pc
from pr_adapters.files.table.edges import Reading, check_shape, of_matrix
from pr_adapters.files.table.weights import checked_weights
from pr_adapters.files.text.fields import trimmed_lines

SIGN = rb"%+ ?MatrixMarket\b"

_KINDS = re.compile(
    r"matrixmarket\s+matrix\s+(coordinate|array)"
    r"\s+(?:unsigned-)?(pattern|integer|real|double|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\s*$"
)
_REAL = r"(?i:-?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity))"


def read(data: Data, choices: Choices) -> Reading:
    """Read a matrix, sparse or dense."""
    choices.allow_only("a Matrix Market file", "encoding", "lenient", "bipartite")
    lines = trimmed_lines(data)
    first = int(pc.index(pc.not_equal(lines.values, ""), True).as_py())
    banner = lines.values[first].as_py()
    if not (kinds := _KINDS.search(banner.lower())) or kinds.group(1, 2) == ("array", "pattern"):
        raise ReadingError(f"{excerpt(banner)} is no Matrix Market banner", line=first + 1)
    form, field, symmetry = kinds.groups()
    if not choices.unweighted and (field == "complex" or symmetry == "skew-symmetric"):
        raise ReadingError(
            f"a {field} {symmetry} matrix has complex or negative weights",
            "ignore them with --unweighted",
            first + 1,
        )
    lines = lines.where(~lines.matching("^(?:%|$)"))
    shape, promised = _size(lines, form, symmetry, choices.bipartite)
    entries = lines.part(1)
    notes = _check_count(entries, promised, lines, choices.lenient, form == "coordinate")

    weighted = field != "pattern" and not choices.unweighted
    if form == "coordinate":
        rows, columns, values = _sparse(entries, shape, field, choices.unweighted)
    else:
        rows, columns, values = _dense(entries, shape, field, symmetry, weighted)
    found = rows, columns, np.asarray(values, float) if weighted else None
    notes = ["Matrix Market", *notes]
    return of_matrix(found, shape, 1, notes, symmetry == "general", choices.bipartite)


def _size(lines: Cells, form: str, symmetry: str, bipartite: bool) -> tuple[tuple[int, int], int]:
    """The shape, and the number of lines of entries."""
    if len(lines.values) == 0:
        raise ReadingError("it ends before the size of the matrix, so it is truncated")
    line, words = int(lines.places[0]), lines.values[0].as_py().split()
    expected = 3 if form == "coordinate" else 2
    if len(words) != expected or not all(re.fullmatch("[0-9]{1,30}", word) for word in words):
        raise ReadingError(f"the size of the matrix must be {expected} whole numbers", line=line)
    n, width, *count = map(int, words)
    if n != width and symmetry != "general":
        raise ReadingError(f"a {symmetry} matrix cannot be {n:,} by {width:,}", line=line)
    check_shape((n, width), bipartite, line)
    below = n * (n - 1) // 2
    dense = {"general": n * width, "skew-symmetric": below}.get(symmetry, below + n)
    return (n, width), count[0] if count else dense


def _check_count(
    entries: Cells, promised: int, lines: Cells, lenient: bool, is_sparse: bool
) -> list[str]:
    found, line = len(entries.values), lines.places[0]
    if found == promised:
        return []
    problem = f"promises {counted(promised, 'entry', 'entries')}"
    if lenient and is_sparse:
        return [f"line {line} {problem} of which {found:,} were found"]
    cause = "so it is truncated" if found < promised else "which is too many"
    problem = f"the line {problem}, but the file ends at line {lines.places[-1]} with {found:,}"
    raise ReadingError(f"{problem}, {cause}", "--lenient accepts that" if is_sparse else None, line)


def _sparse(
    entries: Cells, shape: tuple[int, int], field: str, unweighted: bool
) -> tuple[Any, Any, Any]:
    if unweighted:
        field, ending, advice = "pattern", r"(?:[ \t]|$)", None
    else:
        ending = "$" if field == "pattern" else rf"[ \t]+\+?{_REAL}$"
        advice = "--unweighted reads only its first two numbers"
    broken = ~entries.matching(rf"^\d+[ \t]+\d+{ending}")
    entries.refuse(broken, f"{{}} is not a {field} entry", advice)
    kind = "pattern" if field == "pattern" else "real"
    matrix = _parsed(
        f"coordinate {kind} general\n{shape[0]} {shape[1]} {len(entries.values)}", entries
    )
    checked_weights(entries.holding(pa.array(matrix.data)))
    return matrix.row, matrix.col, matrix.data


def _dense(
    entries: Cells, shape: tuple[int, int], field: str, symmetry: str, weighted: bool
) -> tuple[Any, Any, Any]:
    kind, more = ("complex", rf"[ \t]+\+?{_REAL}") if field == "complex" else ("real", "")
    entries.refuse(~entries.matching(rf"^\+?{_REAL}{more}$"), f"{{}} is not a {field} entry")
    if len(entries.values) == 0:
        return [], [], []
    values = _parsed(f"array {kind} general\n{len(entries.values)} 1", entries).ravel()
    if weighted:
        checked_weights(entries.holding(pa.array(values)))
    # Entries run down each column in turn, from the diagonal if only a triangle is stored.
    if symmetry == "general":
        columns, rows = np.divmod(np.arange(len(values)), shape[0])
    else:
        columns, rows = np.triu_indices(shape[0], symmetry == "skew-symmetric")
    present = values != 0
    return rows[present], columns[present], values[present]


def _parsed(header: str, entries: Cells) -> Any:
    body = entries.as_file().to_pybytes().replace(b"+", b"")
    stream = io.BytesIO(f"%%MatrixMarket matrix {header}\n".encode() + body)
    try:
        return require("scipy.io", "files").mmread(stream, spmatrix=False)
    except (ValueError, OverflowError) as error:
        if fault := re.match(r"Line (\d+): (.*)", str(error)):
            line = entries.places[int(fault[1]) - 3]
            raise ReadingError(f"{fault[2].lower()} Indices count from 1.", line=line) from error
        raise ReadingError(str(error)) from error
