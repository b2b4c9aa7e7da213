"""DIMACS: a line ``p kind n m``, then ``a`` for each arc or ``e`` for each edge, from 1."""

import re

import numpy as np

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.edges import Reading, numbered
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.fields import split, trimmed_lines
from pr_adapters.files.text.preamble import check_promise

SIGN = rb"(?:c\b[^\r\n]*\s++)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+"

_PROBLEM = re.compile(r"p\s+(\w+)\s+([0-9]{1,18})\s+([0-9]{1,18})")


def read(data: Data, choices: Choices) -> Reading:
    """The number after the ends, a length or a capacity, is the weight."""
    choices.allow_only("a DIMACS file", "encoding", "lenient")
    lines = trimmed_lines(data)
    # An n line marks a source or a sink, and a v line places a vertex.
    lines = lines.where(~lines.matching(r"^(?:[cnv](?:\s|$)|$)"))
    problem = _PROBLEM.fullmatch(lines.values[0].as_py()) if len(lines.values) else None
    if problem is None:
        raise ReadingError("it lacks the line that a DIMACS file begins with, such as 'p edge 4 5'")
    kind, n, m, line = problem[1], int(problem[2]), int(problem[3]), int(lines.places[0])
    if kind in ("cnf", "wcnf", "hs"):
        raise ReadingError(f"DIMACS {kind} is not a graph", line=line)
    check_vertices(n, line)
    lines = lines.part(1)
    # The PACE challenges leave out the e.
    lines.refuse(~lines.matching(r"^(?:[ae]\s+)?\d+\s+\d+(?:\s|$)"), "{} is no arc or edge")
    directed = lines.matching("^a") if len(lines.values) else kind not in ("edge", "col")
    fields = split(lines.replacing("^[ae]", ""))
    sources, targets = (fields.words.where(fields.columns == at).vertex_numbers(n) for at in (0, 1))
    # Some colouring files count each edge at both ends.
    notes = check_promise(
        line, m, len(sources) * (1 + (2 * len(sources) == m and kind == "edge")), choices.lenient
    )
    weights = None
    if not choices.unweighted and (fields.columns > 1).any():
        lines.refuse(
            np.bincount(fields.rows) != 3, "{} has other than one weight", "give --unweighted"
        )
        weights = parsed_weights(fields.words.where(fields.columns == 2), ".")
    return numbered(sources, targets, weights, np.arange(1, n + 1), ["DIMACS", *notes], directed)
