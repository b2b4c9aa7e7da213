"""Ligra's adjacency format: a banner, n, m, n offsets, m targets and, if weighted, m weights."""

import re

import numpy as np

import nbpr
from nbpr.base.arrays import Ints
from pr_adapters.files.choices import Choices, Reading
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.cells import Cells, as_mask, lines_of, pa, pc
from pr_adapters.files.table.weights import parsed_weights

BANNER = re.compile(rb"(?:Weighted)?AdjacencyGraph(?:\s|$)", re.IGNORECASE)


def read(data: Data, choices: Choices) -> Reading:
    """Read the graph. Its labels count from 0, as in the file."""
    choices.allow_only("Ligra", "encoding")
    words = _words(data)
    has_weights = words.values[0].as_py().lower().startswith("weighted")
    if len(words.values) < 3:
        raise ValueError(f"it is truncated at line {words.places[-1]}, before its counts")
    n, m = _whole_numbers(_part(words, 1, 2)).tolist()
    check_vertices(n, int(words.places[1]))
    promised, found = n + m + m * has_weights, len(words.values) - 3
    if found != promised:
        cause = "so it is truncated" if found < promised else "which is too many"
        raise ValueError(
            f"{n:,} vertices and {m:,} edges take {promised:,} numbers, "
            f"but the file ends at line {words.places[-1]} with {found:,}, {cause}"
        )
    if m and not n:
        raise ValueError(f"line {words.places[2]}: there are edges but no vertices")

    offset_words, target_words = _part(words, 3, n), _part(words, 3 + n, m)
    offsets, targets = _whole_numbers(offset_words), _whole_numbers(target_words)
    misplaced = (np.diff(offsets, prepend=0) < 0) | (offsets > m)
    misplaced[:1] = offsets[:1] != 0
    offset_words.refuse(misplaced, f"the offset {{}} is out of order; they rise from 0 to {m}")
    target_words.refuse(targets >= n, f"the target {{}} is not among the {n:,} vertices")
    weights = None
    if has_weights and not choices.unweighted:
        weights = parsed_weights(_part(words, 3 + n + m, m), None).to_numpy()
    sources = np.arange(n).repeat(np.diff(offsets, append=m))
    graph = nbpr.Graph.from_edges(
        sources, targets, weights, n=n, directed=choices.is_directed(True)
    )
    return Reading(graph, ["Ligra adjacency", "unweighted" if weights is None else "weighted"])


def _words(data: Data) -> Cells:
    lines = lines_of(data)
    split = pc.ascii_split_whitespace(lines.values)
    words = Cells(split.flatten(), lines.places[pc.list_parent_indices(split).to_numpy()])
    return words.where(as_mask(pc.not_equal(words.values, "")))


def _part(words: Cells, first: int, count: int) -> Cells:
    return Cells(words.values[first : first + count], words.places[first : first + count])


def _whole_numbers(words: Cells) -> Ints:
    fits = pc.and_(pc.ascii_is_decimal(words.values), pc.less(pc.binary_length(words.values), 19))
    words.refuse(~as_mask(fits), "{} is not a whole number of up to 18 digits")
    return np.asarray(words.values.cast(pa.int64()).to_numpy())
