"""Ligra's adjacency format: a banner, n, m, n offsets, m targets and, if weighted, m weights."""

import numpy as np

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.memory import check_vertices
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import lines_of
from pr_adapters.files.table.edges import Reading, numbered
from pr_adapters.files.table.weights import parsed_weights
from pr_adapters.files.text.fields import split

SIGN = rb"(?:Weighted)?AdjacencyGraph(?:\s|$)"


def read(data: Data, choices: Choices) -> Reading:
    """Read the graph. Its labels count from 0, as in the file."""
    choices.allow_only("a Ligra file", "encoding")
    words = split(lines_of(data)).words
    banner = words.values[0].as_py().lower()
    if not banner.endswith("adjacencygraph"):
        raise ReadingError("it does not begin with AdjacencyGraph, as a Ligra file does")
    has_weights = banner.startswith("weighted")
    if len(words.values) < 3:
        raise ReadingError(f"it is truncated at line {words.places[-1]}, before its counts")
    n, m = words.part(1, 3).whole_numbers().tolist()
    check_vertices(n, int(words.places[1]))
    promised, found = n + m + m * has_weights, len(words.values) - 3
    if found != promised:
        cause = "so it is truncated" if found < promised else "which is too many"
        raise ReadingError(
            f"{n:,} vertices and {m:,} edges take {promised:,} numbers, "
            f"but the file ends at line {words.places[-1]} with {found:,}, {cause}"
        )
    if m and not n:
        raise ReadingError("there are edges but no vertices", line=words.places[2])

    offset_words, target_words = words.part(3, 3 + n), words.part(3 + n, 3 + n + m)
    offsets, targets = offset_words.whole_numbers(), target_words.whole_numbers()
    misplaced = (np.diff(offsets, prepend=0) < 0) | (offsets > m)
    misplaced[:1] = offsets[:1] != 0
    offset_words.refuse(misplaced, f"the offset {{}} is out of order; they rise from 0 to {m}")
    target_words.refuse(targets >= n, f"the target {{}} is not among the {n:,} vertices")
    weights = None
    if has_weights and not choices.unweighted:
        weights = parsed_weights(words.part(3 + n + m), None)
    sources = np.arange(n).repeat(np.diff(offsets, append=m))
    return numbered(sources, targets, weights, np.arange(n), ["Ligra adjacency"], True)
