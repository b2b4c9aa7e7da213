"""Pajek: ``*Vertices``, then sections of arcs and of edges, which count from 1.

NetworkX's parser cannot serve. With no error it drops list sections, gives every section the
direction of the first, merges vertices that share a label, and takes a bad weight for 1.
"""

import re
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import Cells, pa, pc
from pr_adapters.files.table.conditions import chosen_edges
from pr_adapters.files.table.edges import REPEATED_LABELS, Reading, numbered
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.fields import split, trimmed_lines

SIGN = rb"(?:[%#][^\r\n]*\s++)*+\*(?:vertices|network|partition|vector|cluster|permutation)\b"

_TITLE = re.compile(r'([^\s:]*)(?:\s*:\s*(\d{1,9})\s*(?:"([^"]*)")?)?')
_VERTEX = r'^(?P<number>\S+)\s*(?P<label>"(?:[^"\\]|\\.)*"|\S*)'


def read(data: Data, choices: Choices) -> Reading:
    """Read the network, and pass over a project's partitions and vectors."""
    choices.allow_only("a Pajek file", "encoding", "where")
    lines = trimmed_lines(data)
    if len(networks := np.flatnonzero(lines.matching(r"(?i)^\*network\b"))) > 1:
        raise ReadingError("it holds several networks", "save one alone")
    if networks.size and lines.part(0, networks[0]).matching(r"(?i)^\*(?:part|vec|clu|perm)").any():
        lines = lines.part(networks[0])
    lines = lines.where(~lines.matching(r"(?i)^(?:[%#]|\x1a?$|\*(?:network|description)\b)"))
    starts = np.flatnonzero(lines.matching(r"^\*")).tolist()
    first = lines.values[0].as_py() if len(lines.values) else ""
    if not (sizes := re.fullmatch(r"(?i)\*vertices\s+([0-9]{1,18})(\s+[0-9]{1,18})?", first)):
        raise ReadingError(
            f"a Pajek file begins with *Vertices and their number, not {excerpt(first)}"
        )
    n = int(sizes[1])
    check_vertices(n, int(lines.places[0]))
    labels, doubts = _labels(lines.part(1, [*starts, None][1]), n)

    sections = []
    names: dict[int, str] = {}
    for start, end in pairwise([*starts[1:], len(lines.values)]):
        title, relation, name = _TITLE.match(lines.values[start].as_py()).groups()  # type: ignore[union-attr]
        if (title := title.lower()) in ("*partition", "*vector", "*cluster", "*permutation"):
            break
        if title not in _SECTIONS:
            raise ReadingError(f"nbpr cannot read {excerpt(title)} here", line=lines.places[start])
        names |= {int(relation): name} if name else {}
        rows, relations = _without_relations(lines.part(start + 1, end), int(relation or 0))
        is_two_mode = title == "*matrix" and sizes[2]
        section = partial(_matrix, first_mode=int(sizes[2])) if is_two_mode else _SECTIONS[title]
        sources, targets, amounts, row = section(rows, n)
        weighted = amounts is not None and not choices.unweighted
        weights = parsed_weights(amounts, ".").to_numpy() if weighted else np.ones(len(sources))
        one_way = np.full(len(sources), "edges" not in title and not is_two_mode)
        sections.append((sources, targets, weights, one_way, relations[row]))
    none = np.empty(0, np.int64)
    empty = none, none, np.empty(0), np.empty(0, bool), none
    *ends, weights, directed, relations = map(np.concatenate, zip(empty, *sections, strict=True))
    kept = None if (weights == 1).all() else weights
    reading = numbered(ends[0], ends[1], kept, labels, ["Pajek"], directed)
    numbers, which = np.unique(relations, return_inverse=True)
    kinds = [names.get(number, str(number)) for number in numbers.tolist()]
    if len(kinds) > 1 and not choices.where:
        doubts.append(
            f"the relations {', '.join(map(excerpt, kinds[:8]))} are merged; "
            "choose any with --where relation=NAME"
        )
    column = pa.array(kinds, pa.large_string()).take(which)
    return chosen_edges(reading._replace(doubts=doubts), {"relation": column}, choices)


def _without_relations(lines: Cells, default: int) -> tuple[Cells, Ints]:
    """A line may begin with the number of its own relation, as in ``1: 2 3``."""
    own = lines.holding(pc.extract_regex(lines.values, r"^(?P<relation>\d{1,9}):"))
    numbers = pc.struct_field(own.values, "relation").cast(pa.int64()).fill_null(default)
    return lines.replacing(r"^\d{1,9}:\s*", ""), numbers.to_numpy()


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
    return (labels, []) if len(labels.unique()) == n else (numbers, [REPEATED_LABELS])


def _pairs(lines: Cells, n: int) -> tuple[Ints, Ints, Cells, Ints]:
    """Each section gives sources, targets, any weights, and the line of each edge."""
    lines.refuse(~lines.matching(r"\s"), "{} has one field, but an edge has two ends")
    # Drawing options, such as "c Blue", or times in brackets, may follow with no weight between.
    plain = lines.replacing(r"^(\S+\s+\S+)(?:\s+(?:(?:[a-z]\w?|lphi|fos|font)\s|\[).*)?$", r"\1 1")
    fields = split(plain)
    sources, targets, weights = (fields.words.where(fields.columns == at) for at in range(3))
    return (
        sources.vertex_numbers(n),
        targets.vertex_numbers(n),
        weights,
        np.arange(len(lines.values)),
    )


def _lists(lines: Cells, n: int) -> tuple[Ints, Ints, None, Ints]:
    fields = split(lines)
    vertices, is_head = fields.words.vertex_numbers(n), fields.columns == 0
    return vertices[is_head][fields.rows[~is_head]], vertices[~is_head], None, fields.rows[~is_head]


def _matrix(lines: Cells, n: int, first_mode: int = 0) -> tuple[Ints, Ints, Cells, Ints]:
    """That of a two-mode network has rows for the first mode, and columns for the second."""
    (entries, rows, _), width = split(lines), n - first_mode
    if len(entries.values) != (first_mode or n) * width:
        raise ReadingError(f"the *Matrix of {n:,} vertices has {len(entries.values):,} entries")
    present = ~entries.matching(r"^0+(?:\.0*)?$")
    sources, columns = np.divmod(np.flatnonzero(present), max(width, 1))
    return sources, first_mode + columns, entries.where(present), rows[present]


_SECTIONS: dict[str, Any] = {
    **dict.fromkeys(["*arcs", "*edges"], _pairs),
    **dict.fromkeys(["*arcslist", "*edgeslist"], _lists),
    "*matrix": _matrix,
}
