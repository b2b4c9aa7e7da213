"""Ask whether a table that nothing vouches for looks like a graph. Each doubt becomes a warning."""

import re
from typing import Any

import numpy as np

from nbpr.base.arrays import Floats
from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.table.cells import pa
from pr_adapters.files.table.columns import name_doubts, shared_stem
from pr_adapters.files.table.encoding import Encoded
from pr_adapters.files.table.repeats import goes_both_ways
from pr_adapters.files.table.sides import overlap_doubts
from pr_adapters.files.table.weights import is_number
from pr_adapters.files.text.dialect import BLANKS, RULE
from pr_adapters.files.text.layout import Layout
from pr_adapters.files.text.rows import Table

SAMPLE_ROWS = 1000
# From 1989 to 2052, in seconds to nanoseconds; then dates such as 20240131, and years.
_TIMES = [*((6e8 * unit, 2.6e9 * unit) for unit in (1, 1e3, 1e6, 1e9)), (19000101, 21001231)]
_YEARS = (1900, 2100)
_MOST_CODES = 10
_PARTNERS = re.compile("node|protein|gene|interactor|partner|symbol|stringid", re.IGNORECASE)
_MUTUAL = ("pp", "interacts with", "interacts-with", "in-complex-with")
_NO_DIRECTION = "suggest no direction, yet are walked one way; give --undirected, or --directed"
_SYNTAX = re.compile(r"\S*\w[:;,]|[^(\[{]*[\])}],?|[(\[{][^\])}]*|[{}=]|<?[-=]+>")
_WORDS = re.compile(r"[^\W\d][\w .-]*")


def doubts_about(layout: Layout, table: Table, choices: Choices, says_direction: bool) -> list[str]:
    """The guesses that were made, and all the signs that the reading is wrong."""
    edges = table.edges
    found = layout.ends.told() + name_doubts(layout.names, layout.columns, choices)
    source, target = edges.named(slice(SAMPLE_ROWS))
    weights = None if table.weights is None else table.weights[:SAMPLE_ROWS]
    if edges.sides is None:
        vouched = any(layout.names) or choices.names_an_end
        found += ([] if vouched else syntax_doubts(source, target)) or _list_doubts(source, target)
        if not (any(layout.names) or layout.has_header or choices.where) and choices.header is None:
            found += _first_row(layout, edges, weights)
        if choices.directed is None and not says_direction and table.undirected is None:
            found += _direction_doubts(layout, edges)
        found += _rating_doubts(layout, edges, weights, choices)
    return found if weights is None else found + weight_doubts(layout, weights, choices)


def _direction_doubts(layout: Layout, edges: Encoded) -> list[str]:
    first, second = (layout.names[at] for at in layout.columns[:2])
    if layout.columns[:2] == (0, 2) and not any(layout.names):
        return interaction_doubts([row.fields[1] for row in layout.rows if row.filled > 2], edges)
    stem = shared_stem(first, second)
    if stem and _PARTNERS.search(stem) and not goes_both_ways(edges):
        return [f"the columns {excerpt(first)} and {excerpt(second)} {_NO_DIRECTION}"]
    return []


def interaction_doubts(relations: list[str], edges: Encoded) -> list[str]:
    """Two proteins bind each other, but a SIF file lists them once."""
    mutual = [kind for kind in _MUTUAL if kind in relations]
    if not mutual or goes_both_ways(edges):
        return []
    return [f"interactions of the kind {mutual[0]!r} {_NO_DIRECTION}"]


def _rating_doubts(
    layout: Layout, edges: Encoded, weights: Floats | None, choices: Choices
) -> list[str]:
    """As in MovieLens: a user, an item, some stars and a time, with no header."""
    if weights is None or any(layout.names) or len(layout.names) != 4 or choices.names_an_end:
        return []
    times = [row.fields[3] for row in layout.rows if row.filled == 4 and row.fields[3].isdecimal()]
    is_timed = times and _are_times(np.array(times, float), _TIMES)
    are_stars = np.isin(weights, np.arange(1, 21) / 2).all() and weights.min() < weights.max()
    if is_timed and are_stars and choices.directed is None and not layout.remarks:
        return overlap_doubts(
            edges, "the rows look like ratings", "--bipartite, or else --directed"
        )
    return []


def syntax_doubts(source: Any, target: Any) -> list[str]:
    """Labels that carry punctuation were most likely cut from something else."""
    if pa.types.is_integer(source.type):
        return []
    for column in (source, target):
        labels = column[:SAMPLE_ROWS].to_pylist()
        marked = [label for label in labels if _SYNTAX.fullmatch(label[:200])]
        rules = [label for label in labels if re.match(RULE, label[:200])]
        if rules or (marked and 3 * len(marked) >= len(labels)):
            return [
                f"the label {excerpt((rules + marked)[0])} looks like punctuation of another "
                "format; take that out of the file, or give the --format. If the labels are "
                "meant so, give --source and --target"
            ]
    return []


def _list_doubts(source: Any, target: Any) -> list[str]:
    """A target that is made of several sources is a list of neighbours."""
    if pa.types.is_integer(source.type):
        return []
    sources, targets = (column[:SAMPLE_ROWS].to_pylist() for column in (source, target))
    known, numbered = set(sources), all(map(str.isdecimal, sources))
    pieces = {label: re.split(r"[,;| ]+", label[:200].strip("[]")) for label in targets}
    long = {label: parts for label, parts in pieces.items() if parts[1:] and label not in known}
    lists = [
        label
        for label, parts in long.items()
        if known.issuperset(parts) or (numbered and all(map(str.isdecimal, parts[:-1])))
    ]
    if 2 * len(lists) <= len(long):
        return []
    return [
        f"the label {excerpt(lists[0])} looks like a list; give --format adjlist, with no header"
    ]


def weight_doubts(layout: Layout, weights: Floats, choices: Choices) -> list[str]:
    """A bare third column often says when the edge was made, or of what kind it is."""
    sample, column = weights[:SAMPLE_ROWS], layout.columns.weight
    if column is None or layout.names[column] or choices.weight is not None or not len(sample):
        return []
    varied = len(sample) > 3 and sample.min() < sample.max()
    if _are_times(sample, [*_TIMES, _YEARS] if varied else _TIMES):
        sign = f"such as {sample.max():.0f}, look like times"
    elif varied and np.isin(sample, range(_MOST_CODES)).all() and sample.min() == 0:
        sign = "which are a few whole numbers and zeros, look like codes"
    else:
        return []
    return [
        f"the weights in column {column + 1}, {sign}; "
        f"give --unweighted, or --weight {column + 1} if they are weights"
    ]


def _are_times(values: Floats, spans: list[tuple[float, float]]) -> bool:
    return any(first <= values.min() and values.max() <= last for first, last in spans)


def _first_row(layout: Layout, edges: Encoded, weights: Floats | None) -> list[str]:
    """A first row unlike the rest may be a header, or a count."""
    fields, line, rest = layout.first_row, layout.start, edges.rows(slice(1, None))
    source, target = edges.named(slice(SAMPLE_ROWS))
    where = f"line {line.number}: {excerpt(line.text)} could be"
    if len(source) < 2:
        return []
    if _states_the_size(fields, source, target, rest):
        return [
            f"{where} the numbers of vertices and edges; "
            f"give --skip-lines {line.number} or --no-header"
        ]
    counting = layout.delimiter != BLANKS and fields == [*map(str, range(len(fields)))]
    doubt = ReadingError(
        f"{excerpt(line.text)} could be a header or an edge",
        "give --header or --no-header",
        line.number,
    )
    # pandas numbers the columns, and would have written a weight of 2 among these as 2.0.
    below = [] if weights is None else weights[1:].tolist()
    if counting and len(below) > 2 and not any(map(float.is_integer, below)):
        return [str(doubt)]
    if len(fields) > 2 and _is_a_word_among_numbers(source, target):
        return [f"{where} a header, as of a matrix; give --format matrix, --header or --no-header"]
    wordy = all(map(_WORDS.fullmatch, fields))
    if not (counting or wordy or _has_another_shape(fields, source, target)):
        return []
    first = edges.sources[0], edges.targets[0]
    if first[0] == first[1] or any(
        _occurs(first, part) for part in (rest.rows(slice(SAMPLE_ROWS)), rest)
    ):
        return []
    # In a matching, no label occurs twice.
    if len(edges.labels) == 2 * len(edges.sources):
        return []
    if wordy:
        raise doubt
    return [str(doubt)]


def _is_a_word_among_numbers(source: Any, target: Any) -> bool:
    if pa.types.is_integer(source.type) or not _WORDS.fullmatch(source[0].as_py()):
        return False
    below = source[1:SAMPLE_ROWS].to_pylist() + target[:SAMPLE_ROWS].to_pylist()
    return len(source) > 2 and all(map(is_number, below))


def _occurs(vertices: tuple[Any, Any], edges: Encoded) -> bool:
    return any((ends == vertex).any() for ends in edges[:2] for vertex in vertices)


def _states_the_size(fields: list[str], source: Any, target: Any, rest: Encoded) -> bool:
    """As in ``n m`` above m edges, or in Matrix Market's ``n n m`` with its banner lost."""
    m = len(rest.sources)
    if not pa.types.is_integer(source.type) or fields[-1] != str(m) or m < 3:
        return False
    highest = rest.labels[int(max(rest.sources.max(), rest.targets.max()))].as_py()
    return bool(highest <= max(source[0].as_py(), target[0].as_py() * (len(fields) == 3)))


def _has_another_shape(fields: list[str], source: Any, target: Any) -> bool:
    """Whether a first label holds punctuation that no label just below it does."""

    def marks(label: str) -> set[str]:
        return set(re.findall(r"[^\w\s]", label))

    if any(map(is_number, fields)) or pa.types.is_integer(source.type):
        return False
    below = marks("".join(source[1:SAMPLE_ROWS].to_pylist() + target[1:SAMPLE_ROWS].to_pylist()))
    return any(marks(column[0].as_py()) - below for column in (source, target))
