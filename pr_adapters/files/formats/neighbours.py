"""Lines of a vertex and its neighbours: adjacency lists, and SIF, which puts a relation between."""

import re

import numpy as np

from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import Cells
from pr_adapters.files.table.conditions import chosen_edges, matching_rows
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.table.encoding import encode
from pr_adapters.files.table.labels import of_one_type
from pr_adapters.files.text.dialect import BLANKS, Line, is_marked, plain_rows, top_lines
from pr_adapters.files.text.doubts import SAMPLE_ROWS, interaction_doubts, syntax_doubts
from pr_adapters.files.text.ends import is_relation
from pr_adapters.files.text.fields import (
    TEXT_CHOICES,
    filled_lines,
    ragged_delimiter,
    split,
    unquoted,
)

_COLON = r"^([^\s:,]+)[ \t]*:(?:\s|$)"


def is_by_networkx(lines: list[Line]) -> bool:
    """Whether the comments are those that NetworkX puts above an adjacency list."""
    return len(lines) > 2 and lines[0].text.startswith("#") and lines[1].text.startswith("# GMT ")


def has_colons(lines: list[Line]) -> bool:
    """Whether the lines are such as ``1: 2 3``."""
    texts = [line.text.strip() for line in lines if not is_marked(line.text)]
    return bool(texts) and all(re.match(_COLON, text) for text in texts)


def ragged_format(lines: list[Line], whole: bool, choices: Choices) -> str | None:
    """Which of the two formats rows of unequal width are in, if the evidence is clear."""
    delimiter = ragged_delimiter(lines, choices)
    rows = [row.fields[: row.filled] for row in plain_rows(lines, delimiter, choices.quotes)]
    widths = set(map(len, rows))
    if len(widths) < 2 or max(widths) < 3:
        return None
    heads = {row[0] for row in rows}
    relations, targets = (
        [row[1] for row in rows if row[1:]],
        {end for row in rows for end in row[2:]},
    )
    if 2 not in widths:
        labels, words = heads | targets, set(relations)
        worded = not any(re.search(r"^[-+.\d]+$", word) for word in words)
        few = 3 * len(words) <= 2 * len(relations) and labels.isdisjoint(words)
        if is_relation(relations, labels) or (worded and few and heads & targets):
            return "sif"
    # With rows of two and three alone, the third could be a weight that some edges lack.
    if len(heads) < len(rows) or widths == {2, 3}:
        return None
    closed = heads >= targets.union(relations)
    numbers = all(field.isdecimal() for row in rows for field in row)
    return "adjlist" if closed or (not whole and numbers and len(widths) > 4) else None


def read_adjacency_list(data: Data, choices: Choices) -> Reading:
    """A line with one label is a vertex with no out-edge."""
    choices.allow_only("an adjacency list", *TEXT_CHOICES)
    lines, top = filled_lines(data, choices), top_lines(data, choices.skip_lines)
    if has_colons(top):
        lines.refuse(~lines.matching(_COLON), "{} lacks the colon after its vertex")
        lines = lines.replacing(_COLON, r"\1 ").replacing(r"[,;\[\]]", " ")
        return _read(lines, BLANKS, 1, "adjacency list", choices)
    delimiter = ragged_delimiter(top, choices)
    if delimiter == "\t" and choices.delimiter is None and not lines.matching(r"\t.*\t").any():
        # Hadoop writes a vertex, a tab, and then one field with all the neighbours.
        spaced = lines.matching(r"^[^\t]* ").any()
        lines = lines.replacing(r"[,;\[\]]" if spaced else r"[,;\[\] ]", "\t")
    return _read(lines, delimiter, 1, "adjacency list", choices)


def read_sif(data: Data, choices: Choices) -> Reading:
    """If the file has a tab, only tabs separate, so that labels may hold spaces."""
    choices.allow_only("a SIF file", *TEXT_CHOICES, "where")
    delimiter = choices.delimiter or ("\t" if data.find(b"\t", 0) >= 0 else BLANKS)
    return _read(filled_lines(data, choices), delimiter, 2, "SIF", choices)


def _read(lines: Cells, delimiter: str, first_target: int, name: str, choices: Choices) -> Reading:
    fields = split(lines, delimiter)
    if len(fields.rows) == 0:
        raise NoEdges
    words, is_head = unquoted(fields.words), fields.columns == 0
    if first_target == 2:
        is_last = np.append(is_head[1:], True)
        words.refuse(is_last & (fields.columns == 1), "the relation {} has no target after it")
    is_target = fields.columns >= first_target
    lines_of_targets = (is_head.cumsum() - 1)[is_target]
    heads, targets = words.where(is_head).values, words.where(is_target).values
    edges = encode(*of_one_type([heads, targets]))
    edges = edges._replace(sources=edges.sources[lines_of_targets])
    doubts = syntax_doubts(*edges.named(slice(SAMPLE_ROWS)))
    reading = Reading(edges, None, [name, "unweighted"], doubts=doubts, lists_vertices=True)
    if first_target == 1:
        return reading
    relations = words.values.take(np.flatnonzero(is_head)[lines_of_targets] + 1)
    if choices.directed is None:
        kinds = relations.unique()
        kinds = (
            kinds.filter(matching_rows(choices.where, lambda _: kinds)) if choices.where else kinds
        )
        doubts += interaction_doubts(kinds.to_pylist(), edges)
    return chosen_edges(reading, {"relation": relations}, choices)
