"""Pajek: ``*Vertices``, then sections of arcs and of edges, which count from 1.

NetworkX's parser cannot serve. With no error it drops list sections, gives every section the
direction of the first, merges vertices that share a label, and takes a bad weight for 1.
"""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.cells import Cells, pa, pc
from pr_adapters.files.table.edges import Reading, numbered
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.fields import split, trimmed_lines

SIGN = rb"(?:[%#][^\r\n]*\s++)*+\*(?:vertices|network)\b"

_VERTEX = r'^(?P<number>\S+)\s*(?P<label>"(?:[^"\\]|\\.)*"|\S*)'


def read(data: Data, choices: Choices) -> Reading:
    """Read the network, and pass over a project's partitions and vectors."""
    choices.allow_only("a Pajek file", "encoding")
    lines = trimmed_lines(data)
    if lines.matching(r"(?i)^\*network\b").sum() > 1:
        raise ValueError("it holds several networks; save one alone")
    lines = lines.where(~lines.matching(r"(?i)^(?:[%#]|$|\*network\b)"))
    starts = np.flatnonzero(lines.matching(r"^\*")).tolist()
    first = lines.values[0].as_py() if len(lines.values) else ""
    if not (sizes := re.fullmatch(r"(?i)\*vertices\s+([0-9]{1,18})(\s+[0-9]+)?", first)):
        raise ValueError(
            f"a Pajek file begins with *Vertices and their number, not {excerpt(first)}"
        )
    n = int(sizes[1])
    check_vertices(n, int(lines.places[0]))
    labels, notes = _labels(lines.part(1, [*starts, None][1]), n)

    sections = []
    for start, end in pairwise([*starts[1:], len(lines.values)]):
        title = re.split(r"[\s:]", lines.values[start].as_py().lower())[0]
        if title in ("*partition", "*vector", "*cluster", "*permutation"):
            break
        if title not in _SECTIONS or (title == "*matrix" and sizes[2]):
            raise ValueError(f"line {lines.places[start]}: nbpr cannot read {excerpt(title)} here")
        sources, targets, amounts = _SECTIONS[title](lines.part(start + 1, end), n)
        weighted = amounts is not None and not choices.unweighted
        weights = parsed_weights(amounts, ".").to_numpy() if weighted else np.ones(len(sources))
        sections.append((sources, targets, weights, np.full(len(sources), "edges" not in title)))
    empty = (np.empty(0, np.int64),) * 2 + (np.empty(0), np.empty(0, bool))
    sources, targets, weights, directed = map(np.concatenate, zip(empty, *sections, strict=True))
    kept = None if (weights == 1).all() else weights
    return numbered(sources, targets, kept, labels, ["Pajek", *notes], directed)


def _labels(lines: Cells, n: int) -> tuple[Any, list[str]]:
    """A vertex with no label has its number. If labels repeat, all have."""
    numbers = np.arange(1, n + 1)
    if len(lines.values) == 0:
        return numbers, []
    found = pc.extract_regex(lines.values, _VERTEX)
    positions = lines.holding(found.field("number")).vertex_numbers(n)
    given = lines.holding(found.field("label")).replacing('^"(.*)"$', r"\1")
    given = given.replacing(r'\\(["\\])', r"\1").replacing("&#34;", '"')
    rows = np.full(n, -1)
    rows[positions[given.matching(".")]] = np.flatnonzero(given.matching("."))
    named = given.values.take(pa.array(rows, mask=rows < 0))
    labels = pc.coalesce(named, pa.array(numbers).cast(pa.large_string()))
    return (labels, []) if len(labels.unique()) == n else (numbers, ["by number, as labels repeat"])


def _pairs(lines: Cells, n: int) -> tuple[Ints, Ints, Cells]:
    lines.refuse(~lines.matching(r"\s"), "{} has one field, but an edge has two ends")
    # Drawing options, such as "c Blue", may follow the ends with no weight between.
    plain = lines.replacing(r"^(\S+\s+\S+)(?:\s+[a-z]\w?\s.*)?$", r"\1 1")
    fields = split(plain)
    sources, targets, weights = (fields.words.where(fields.columns == at) for at in range(3))
    return sources.vertex_numbers(n), targets.vertex_numbers(n), weights


def _lists(lines: Cells, n: int) -> tuple[Ints, Ints, None]:
    fields = split(lines)
    vertices, is_head = fields.words.vertex_numbers(n), fields.columns == 0
    return vertices[is_head][fields.rows[~is_head]], vertices[~is_head], None


def _matrix(lines: Cells, n: int) -> tuple[Ints, Ints, Cells]:
    entries = split(lines).words
    if len(entries.values) != n * n:
        raise ValueError(f"the *Matrix of {n:,} vertices has {len(entries.values):,} entries")
    present = ~entries.matching(r"^0+(?:\.0*)?$")
    return *np.divmod(np.flatnonzero(present), n), entries.where(present)


_SECTIONS: dict[str, Any] = {
    **dict.fromkeys(["*arcs", "*edges"], _pairs),
    **dict.fromkeys(["*arcslist", "*edgeslist"], _lists),
    "*matrix": _matrix,
}
