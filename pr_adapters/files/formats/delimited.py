"""Text with an edge on each line: CSV, TSV, and the edge lists of SNAP, KONECT and others."""

import re
from typing import Any, NamedTuple

from pr_adapters.files.choices import Choices, Reading, counted, excerpt
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.cells import Cells, as_mask, pa, pc, text
from pr_adapters.files.table.edges import table_graph
from pr_adapters.files.table.labels import as_labels
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.dialect import BLANKS, Line, is_marked, top_lines
from pr_adapters.files.text.integers import read_integers
from pr_adapters.files.text.layout import Layout, find_layout
from pr_adapters.files.text.records import SKIP_IT, read_columns

_FORMATS = {BLANKS: "edge list", "\t": "tab-separated", ",": "CSV", ";": "CSV with semicolons"}


class _Table(NamedTuple):
    source: Any
    target: Any
    weights: Any
    kinds: Cells | None = None
    skipped: int = 0


def read(data: Data, choices: Choices) -> Reading:
    """Read the table, and heed what the comments above it say of the graph."""
    lines = top_lines(data, choices.skip_lines)
    layout = find_layout(lines, choices)
    integers = read_integers(data, layout, choices.decimal)
    table = _general_table(data, layout, choices) if integers is None else _Table(*integers)

    notes = [_FORMATS.get(layout.delimiter, f"separated by {layout.delimiter!r}")]
    notes += layout.columns.describe(layout.names)
    if layout.start.number > 1:
        notes.append(f"from line {layout.start.number}")
    if table.skipped:
        notes.append(f"{counted(table.skipped, 'broken row')} skipped")
    preamble = preamble_of(lines)
    notes += check_count(preamble, len(table.source) + table.skipped, choices.lenient)

    source, target = table.source, table.target
    if says_bipartite(preamble):
        # KONECT numbers each side of a bipartite graph from 1.
        source, target = _prefixed("left:", source), _prefixed("right:", target)
        notes.append("bipartite")
    kinds = table.kinds if choices.directed is None else None
    directed = choices.is_directed(not says_undirected(preamble))
    return Reading(table_graph(source, target, table.weights, kinds, directed), notes)


def _general_table(data: Data, layout: Layout, choices: Choices) -> _Table:
    columns, skipped = read_columns(data, layout, choices)
    at = layout.columns
    source, target = columns[at.source], columns[at.target]
    faults = [
        (source, as_mask(pc.equal(source.values, "")), "the source is empty"),
        (target, as_mask(pc.equal(target.values, "")), "the target is empty"),
    ]
    if any(layout.names):
        names = [pc.equal(columns[end].values, layout.names[end]) for end in (at.source, at.target)]
        faults.append((source, as_mask(pc.and_(*names)), "the header is repeated"))
    sound = ~faults[0][1]
    for cells, faulty, problem in faults:
        if not choices.lenient:
            cells.refuse(faulty, f"{problem}; {SKIP_IT}")
        sound &= ~faulty
    if not sound.any():
        raise ValueError("there are no edges in it, only broken rows")
    columns = {position: cells.where(sound) for position, cells in columns.items()}
    ends = columns[at.source].values, columns[at.target].values
    _check_first_row(layout, *ends)
    weights = None
    if at.weight is not None:
        semicolons = layout.delimiter == ";"
        weights = parsed_weights(columns[at.weight], choices.decimal, semicolons=semicolons)
    kinds = None if at.kind is None else columns[at.kind]
    return _Table(*as_labels(*ends), weights, kinds, skipped + int((~sound).sum()))


def _check_first_row(layout: Layout, source: Any, target: Any) -> None:
    """Words that occur nowhere else, above edges that share their labels, may well be a header."""
    if not layout.maybe_header:
        return
    first = pa.array([source[0], target[0]], source.type)
    rest = pa.chunked_array(source[1:].chunks + target[1:].chunks, source.type)
    if first[0] == first[1] or pc.any(pc.is_in(rest, first), min_count=0).as_py():
        return
    if pc.count_distinct(rest).as_py() < len(rest):
        line = layout.start
        raise ValueError(
            f"line {line.number}: {excerpt(line.text)} could be a header or an edge; "
            "give --header or --no-header"
        )


def check_count(preamble: list[Line], rows: int, lenient: bool) -> list[str]:
    """SNAP and KONECT state the number of edges, which shows up a download that was cut short."""
    for at, line in enumerate(preamble):
        claim = re.match(r"#\s*Nodes: *[0-9]+,?\s+Edges: *([0-9]{1,18})\s*$", line.text)
        if at == 1 and _says(preamble[:1], r"%\s*(?:a?sym|bip)\b"):
            claim = re.match(r"%\s*([0-9]{1,18}) [0-9]+ [0-9]+\s*$", line.text)
        if claim and rows < int(claim[1]):
            problem = f"line {line.number} promises {int(claim[1]):,} edges but there are {rows:,}"
            if lenient:
                return [problem]
            raise ValueError(f"{problem}, so the file is truncated; --lenient reads it as it is")
    return []


def preamble_of(lines: list[Line]) -> list[Line]:
    """The comments above the table."""
    plain = next((line.number for line in lines if not is_marked(line.text)), 0)
    return [line for line in lines if line.number < plain]


def says_bipartite(preamble: list[Line]) -> bool:
    """Whether KONECT's first line declares two sides."""
    return _says(preamble, r"%\s*bip\s+\w+\s*$")


def says_undirected(preamble: list[Line]) -> bool:
    """Whether KONECT's or SNAP's comments declare edges that go both ways."""
    return _says(preamble, r"%\s*(?:sym|bip)(?:\s+\w+)?\s*$|#\s*undirected graph\b")


def _says(preamble: list[Line], pattern: str) -> bool:
    return any(re.match(pattern, line.text, re.IGNORECASE) for line in preamble)


def _prefixed(prefix: str, labels: Any) -> Any:
    return pc.binary_join_element_wise(text(prefix), labels.cast(pa.large_string()), text(""))
