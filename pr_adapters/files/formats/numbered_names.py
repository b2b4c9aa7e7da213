"""A line ``n m``, then n lines of a number and a name, then m edges between those numbers."""

import re

import numpy as np

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import pa, pc
from pr_adapters.files.table.edges import REPEATED_LABELS, Reading, numbered
from pr_adapters.files.table.weights import is_number, parsed_weights
from pr_adapters.files.text.dialect import Line, is_marked
from pr_adapters.files.text.fields import filled_lines, split
from pr_adapters.files.text.preamble import check_promise

_COUNTS = re.compile(r"([0-9]{1,9})\s+([0-9]{1,12})")


def fits(lines: list[Line]) -> bool:
    """Whether the counts are followed by lines that count up, each with a name, and by edges."""
    rows = [line.text.split(None, 1) for line in lines if not is_marked(line.text)]
    if len(rows) < 3 or not (counts := _COUNTS.fullmatch(" ".join(rows[0]).strip())):
        return False
    named, edges, first = rows[1 : 1 + (n := int(counts[1]))], rows[1 + n :], int(rows[1][0] == "1")
    return (
        n > 1
        and all(
            row[0] == str(number) and row[1:] and not is_number(row[1].split()[0])
            for number, row in enumerate(named, first)
        )
        and all(row[1:] and row[1].split()[0].isdecimal() for row in edges)
    )


def read(data: Data, choices: Choices) -> Reading:
    choices.allow_only("a list of names and edges", "encoding", "lenient")
    lines = filled_lines(data, choices)
    if not len(lines.values) or not (counts := _COUNTS.fullmatch(lines.values[0].as_py())):
        raise ReadingError("it does not begin with the numbers of vertices and edges")
    n, m, line = int(counts[1]), int(counts[2]), int(lines.places[0])
    named, edges = lines.part(1, 1 + n), lines.part(1 + n)
    if not 0 < n == len(named.values):
        raise ReadingError(f"the line promises {n:,} names, so the file is truncated", line=line)
    notes = check_promise(line, m, len(edges.values), choices.lenient)
    named.refuse(~named.matching(r"^\d+\s+\S"), "{} is not a number and a name")
    found = pc.extract_regex(named.values, r"^(?P<number>\d+)\s+(?P<name>.*)")
    numbers, names = named.holding(found.field("number")).whole_numbers(), found.field("name")
    first = min(int(numbers[0]), 1)
    named.refuse(numbers != np.arange(first, first + n), "{} is out of order")

    fields = split(edges)
    widths = np.bincount(fields.rows, minlength=len(edges.values))
    edges.refuse(
        (widths != widths[:1]) | (widths < 2) | (widths > 3), "{} is no edge like the first"
    )
    sources, targets, amounts = (fields.words.where(fields.columns == at) for at in range(3))
    weighted = len(amounts.values) and not choices.unweighted
    weights = parsed_weights(amounts, ".").to_numpy() if weighted else None
    are_distinct = len(names.unique()) == n
    labels = names if are_distinct else pa.array(numbers)
    ends = sources.vertex_numbers(n, first), targets.vertex_numbers(n, first)
    reading = numbered(*ends, weights, labels, ["names and edges", *notes], True)
    return reading._replace(doubts=[] if are_distinct else [REPEATED_LABELS])
