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
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.cells import Cells, pa, pc
from pr_adapters.files.table.edges import Reading, numbered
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
    """Read a square matrix, sparse or dense."""
    choices.allow_only("a Matrix Market file", "encoding", "lenient")
    lines = trimmed_lines(data)
    first = int(pc.index(pc.not_equal(lines.values, ""), True).as_py())
    banner = lines.values[first].as_py()
    if not (kinds := _KINDS.search(banner.lower())) or kinds.group(1, 2) == ("array", "pattern"):
        raise ValueError(f"line {first + 1}: {excerpt(banner)} is no Matrix Market banner")
    form, field, symmetry = kinds.groups()
    if not choices.unweighted and (field == "complex" or symmetry == "skew-symmetric"):
        raise ValueError(
            f"line {first + 1}: a {field} {symmetry} matrix has complex or negative weights; "
            "ignore them with --unweighted"
        )
    lines = lines.where(~lines.matching("^(?:%|$)"))
    n, promised = _size(lines, form, symmetry)
    entries = lines.part(1)
    notes = _check_count(entries, promised, lines, choices.lenient and form == "coordinate")

    weighted = field != "pattern" and not choices.unweighted
    if form == "coordinate":
        rows, columns, values = _sparse(entries, n, field, choices.unweighted)
    else:
        rows, columns, values = _dense(entries, n, field, symmetry, weighted)
    notes = ["Matrix Market", "row -> column", *notes]
    weights = np.asarray(values, float) if weighted else None
    return numbered(rows, columns, weights, np.arange(1, n + 1), notes, symmetry == "general")


def _size(lines: Cells, form: str, symmetry: str) -> tuple[int, int]:
    """The number of vertices, and of lines of entries."""
    if len(lines.values) == 0:
        raise ValueError("it ends before the size of the matrix, so it is truncated")
    line, words = int(lines.places[0]), lines.values[0].as_py().split()
    expected = 3 if form == "coordinate" else 2
    if len(words) != expected or not all(re.fullmatch("[0-9]{1,30}", word) for word in words):
        raise ValueError(f"line {line}: the size of the matrix must be {expected} whole numbers")
    n, width, *count = map(int, words)
    if n != width:
        raise ValueError(f"line {line}: the matrix is {n:,} by {width:,}, but a graph's is square")
    check_vertices(n, line)
    below = n * (n - 1) // 2
    dense = {"general": n * n, "skew-symmetric": below}.get(symmetry, below + n)
    return n, count[0] if count else dense


def _check_count(entries: Cells, promised: int, lines: Cells, lenient: bool) -> list[str]:
    found = len(entries.values)
    if found == promised:
        return []
    problem = f"line {lines.places[0]} promises {counted(promised, 'entry', 'entries')}"
    if lenient:
        return [f"{problem} of which {found:,} were found"]
    cause = "so it is truncated" if found < promised else "which is too many"
    raise ValueError(
        f"{problem}, but the file ends at line {lines.places[-1]} with {found:,}, {cause}; "
        "--lenient accepts that in a coordinate matrix"
    )


def _sparse(entries: Cells, n: int, field: str, unweighted: bool) -> tuple[Any, Any, Any]:
    if unweighted:
        field, shape, advice = "pattern", r"(?:[ \t]|$)", ""
    else:
        shape = "$" if field == "pattern" else rf"[ \t]+\+?{_REAL}$"
        advice = "; --unweighted reads only its first two numbers"
    entries.refuse(
        ~entries.matching(rf"^\d+[ \t]+\d+{shape}"), f"{{}} is not a {field} entry{advice}"
    )
    kind = "pattern" if field == "pattern" else "real"
    matrix = _parsed(f"coordinate {kind} general\n{n} {n} {len(entries.values)}", entries)
    checked_weights(entries.holding(pa.array(matrix.data)))
    return matrix.row, matrix.col, matrix.data


def _dense(
    entries: Cells, n: int, field: str, symmetry: str, weighted: bool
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
        columns, rows = np.divmod(np.arange(n * n), n)
    else:
        columns, rows = np.triu_indices(n, symmetry == "skew-symmetric")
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
            raise ValueError(f"line {line}: {fault[2].lower()} Indices count from 1.") from error
        raise ValueError(str(error)) from error
