"""Refuse a graph that cannot fit, before much of it has been read."""

from nbpr.graph import MAX_VERTICES
from nbpr.runtime.memory import check_disk, check_memory, memory_limit
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import scratch_folder

# A label, the graph's arrays and the solver's vectors.
_BYTES_PER_VERTEX = 200
# Rows that are still to come may be longer than those that have been read.
_CAUTION = 0.8


def check_vertices(n: int, line: int | None = None) -> None:
    """Raise if the ``n`` vertices that a header claims could not be ranked here."""
    if n > MAX_VERTICES or n * _BYTES_PER_VERTEX > memory_limit():
        problem = f"the header claims {n:,} vertices, more than memory can hold"
        raise ReadingError(problem, line=line)


def check_edges(found: int, part_read: float, weighted: bool) -> None:
    """Raise if the edges that so many promise could not be held as rows, and grouped."""
    m = _CAUTION * found / part_read
    as_rows, grouped = m * (8 + 8 * weighted), m * (4 + 8 * weighted)
    work = f"a graph of about {found / part_read:,.0f} edges"
    if folder := scratch_folder.get():
        # The saved file takes more than the rows do, which have left the disk by then.
        check_disk(folder, 3 * grouped - as_rows * part_read)
        check_memory(grouped, work)
    else:
        check_memory(as_rows + grouped, work)
