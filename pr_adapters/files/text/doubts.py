"""Ask whether a table that nothing vouches for looks like a graph. Each doubt becomes a warning."""

import re
from typing import Any

from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.table.cells import pa, pc
from pr_adapters.files.table.weights import is_number
from pr_adapters.files.text.dialect import BLANKS, RULE
from pr_adapters.files.text.layout import Layout

_SAMPLE_ROWS = 1000
# From 1989 to 2052, in seconds to nanoseconds; then dates such as 20240131, and years.
_TIMES = [*((6e8 * unit, 2.6e9 * unit) for unit in (1, 1e3, 1e6, 1e9)), (19000101, 21001231)]
_YEARS = (1900, 2100)
_SYNTAX = re.compile(r"\S*\w[:;,]|[^(\[{]*[\])}],?|[(\[{][^\])}]*|[{}=]|<?[-=]+>")
_WORDS = re.compile(r"[^\W\d][\w .-]*")


def doubts_about(
    layout: Layout, source: Any, target: Any, weights: Any, choices: Choices
) -> list[str]:
    """All the signs that the reading is wrong, but for those that the layout has found."""
    if any(layout.names):
        return _list_doubts(source, target)
    found = [] if choices.names_an_end else syntax_doubts(source, target)
    found = found or _list_doubts(source, target)
    if choices.header is None and not layout.has_header:
        found += _first_row(layout, source, target, weights)
    return found if weights is None else found + time_doubts(layout, weights, choices)


def syntax_doubts(source: Any, target: Any) -> list[str]:
    """Labels that carry punctuation were most likely cut from something else."""
    if pa.types.is_integer(source.type):
        return []
    for column in (source, target):
        labels = column[:_SAMPLE_ROWS].to_pylist()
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
    sources, targets = (column[:_SAMPLE_ROWS].to_pylist() for column in (source, target))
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


def time_doubts(layout: Layout, weights: Any, choices: Choices) -> list[str]:
    """A bare third column often says when the edge was made."""
    sample, column = weights[:_SAMPLE_ROWS], layout.columns.weight
    if column is None or layout.names[column] or choices.weight is not None or not len(sample):
        return []
    lowest, highest = pc.min_max(sample).as_py().values()
    spans = [*_TIMES, _YEARS] if len(sample) > 3 and lowest < highest else _TIMES
    if not any(first <= lowest and highest <= last for first, last in spans):
        return []
    return [
        f"the weights in column {column + 1}, such as {highest:.0f}, look like times; "
        f"give --unweighted, or --weight {column + 1} if they are weights"
    ]


def _first_row(layout: Layout, source: Any, target: Any, weights: Any) -> list[str]:
    """A first row unlike the rest may be a header, or a count."""
    fields, line = layout.first_row, layout.start
    where = f"line {line.number}: {excerpt(line.text)} could be"
    if len(source) < 2:
        return []
    if _states_the_size(fields, source, target):
        return [
            f"{where} the numbers of vertices and edges; "
            f"give --skip-lines {line.number} or --no-header"
        ]
    counting = layout.delimiter != BLANKS and fields == [*map(str, range(len(fields)))]
    doubt = f"{where} a header or an edge; give --header or --no-header"
    # pandas numbers the columns, and would have written a weight of 2 among these as 2.0.
    below = [] if weights is None else weights[1:_SAMPLE_ROWS].to_pylist()
    if counting and len(below) > 2 and not any(map(float.is_integer, below)):
        return [doubt]
    if len(fields) > 2 and _is_a_word_among_numbers(source, target):
        return [f"{where} a header, as of a matrix; give --format matrix, --header or --no-header"]
    wordy = all(map(_WORDS.fullmatch, fields))
    if not (counting or wordy or _has_another_shape(fields, source, target)):
        return []
    first = pa.array([source[0], target[0]], source.type)
    rest = pa.chunked_array([*_chunks(source[1:]), *_chunks(target[1:])], source.type)
    if first[0] == first[1] or any(_occurs(first, part) for part in (rest[:_SAMPLE_ROWS], rest)):
        return []
    if pc.count_distinct(rest).as_py() == len(rest):
        return []
    if wordy:
        raise ValueError(doubt)
    return [doubt]


def _is_a_word_among_numbers(source: Any, target: Any) -> bool:
    if pa.types.is_integer(source.type) or not _WORDS.fullmatch(source[0].as_py()):
        return False
    below = source[1:_SAMPLE_ROWS].to_pylist() + target[:_SAMPLE_ROWS].to_pylist()
    return len(source) > 2 and all(map(is_number, below))


def _chunks(column: Any) -> list[Any]:
    return list(getattr(column, "chunks", [column]))


def _occurs(labels: Any, column: Any) -> bool:
    return bool(pc.any(pc.is_in(column, labels), min_count=0).as_py())


def _states_the_size(fields: list[str], source: Any, target: Any) -> bool:
    """As in ``n m`` above m edges, or in Matrix Market's ``n n m`` with its banner lost."""
    m = len(source) - 1
    if not pa.types.is_integer(source.type) or fields[-1] != str(m) or m < 3:
        return False
    highest = max(pc.max(column[1:]).as_py() for column in (source, target))
    return bool(highest <= max(source[0].as_py(), target[0].as_py() * (len(fields) == 3)))


def _has_another_shape(fields: list[str], source: Any, target: Any) -> bool:
    """Whether a first label holds punctuation that no label just below it does."""

    def marks(label: str) -> set[str]:
        return set(re.findall(r"[^\w\s]", label))

    if any(map(is_number, fields)) or pa.types.is_integer(source.type):
        return False
    below = marks("".join(source[1:_SAMPLE_ROWS].to_pylist() + target[1:_SAMPLE_ROWS].to_pylist()))
    return any(marks(column[0].as_py()) - below for column in (source, target))
