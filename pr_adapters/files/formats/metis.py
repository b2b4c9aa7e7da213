"""METIS: a line ``n m [fmt [ncon]]``, then a line of neighbours for each vertex, from 1."""

import re

import numpy as np

from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.edges import Reading, numbered
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.dialect import Line
from pr_adapters.files.text.fields import split, trimmed_lines

_HEADER = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?", re.ASCII)
# No number, with its weight, takes more than this.
_MOST_BYTES = 64


def may_be(lines: list[Line], size: int) -> bool:
    """Whether the first line could be the header of so many bytes. Only reading them tells."""
    first = next((line.text.strip() for line in lines if not line.text.startswith("%")), "")
    if not (header := _HEADER.fullmatch(first)):
        return False
    n, m = int(header[1]), int(header[2])
    return m > 0 and max(n, 2 * m) < size < _MOST_BYTES * (n + 2 * m) + 4096


def read(data: Data, choices: Choices) -> Reading:
    """Read the undirected graph, whose every edge the file lists at both ends."""
    choices.allow_only("a METIS file", "encoding")
    lines = trimmed_lines(data)
    lines = lines.where(~lines.matching("^%"))
    filled = np.flatnonzero(lines.matching("."))
    first = lines.values[filled[0]].as_py() if filled.size else ""
    if not (header := _HEADER.fullmatch(first)):
        raise ReadingError(f"{excerpt(first)} is no METIS header, which is two to four numbers")
    n, m, line = int(header[1]), int(header[2]), int(lines.places[filled[0]])
    check_vertices(n, line)
    sizes, masses, has_weights = (flag == "1" for flag in (header[3] or "").zfill(3))
    lines = lines.part(filled[0] + 1)
    if not filled[-1] - filled[0] <= n <= len(lines.values):
        raise ReadingError(
            f"the line promises {n:,} vertices, but another number of lines follow", line=line
        )

    fields = split(lines)
    leading = sizes + masses * int(header[4] or 1)
    is_weight = has_weights & ((fields.columns - leading) % 2 == 1)
    neighbours = fields.where((fields.columns >= leading) & ~is_weight)
    amounts = fields.where((fields.columns >= leading) & is_weight)
    if has_weights and not np.array_equal(neighbours.rows, amounts.rows):
        raise ReadingError(
            "the line promises a weight after each neighbour, but one is missing", line=line
        )
    sources, targets = neighbours.rows, neighbours.words.vertex_numbers(n)
    if not np.array_equal(np.sort(sources * n + targets), np.sort(targets * n + sources)):
        raise ReadingError("an edge is listed at only one of its ends, so this is not METIS")
    once = sources <= targets
    if once.sum() != m:
        raise ReadingError(f"the line promises {m:,} edges but there are {once.sum():,}", line=line)
    weighted = has_weights and not choices.unweighted
    weights = parsed_weights(amounts.words.where(once), ".") if weighted else None
    return numbered(sources[once], targets[once], weights, np.arange(1, n + 1), ["METIS"], False)
