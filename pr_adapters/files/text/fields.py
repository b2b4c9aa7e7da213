"""Split lines that may each have another number of fields."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Ints
from pr_adapters.files.choices import Choices
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import Cells, Mask, as_mask, lines_of, pc
from pr_adapters.files.text.dialect import BLANKS, Line, is_marked

TEXT_CHOICES = ("encoding", "delimiter", "skip_lines", "comments")


class Fields(NamedTuple):
    """Every field of every row, in order."""

    words: Cells
    rows: Ints
    columns: Ints

    def where(self, mask: Mask) -> "Fields":
        """Keep the fields that the mask selects."""
        return Fields(self.words.where(mask), self.rows[mask], self.columns[mask])


def trimmed_lines(data: Data, skip: int = 0) -> Cells:
    """The lines, without the blanks around them."""
    lines = lines_of(data).part(skip)
    return lines.holding(pc.utf8_trim_whitespace(lines.values))


def filled_lines(data: Data, choices: Choices) -> Cells:
    """The lines that are neither empty nor comments."""
    lines = trimmed_lines(data, choices.skip_lines)
    return lines.where(~lines.matching("^$" if choices.comments is False else "^(?:[#%]|$)"))


def ragged_delimiter(lines: list[Line], choices: Choices) -> str:
    """Rows of unequal width cannot agree on a delimiter, so take the strongest that occurs."""
    text = "".join(line.text.strip() for line in lines if not is_marked(line.text))
    return choices.delimiter or next((mark for mark in "\t,;" if mark in text), BLANKS)


def split(lines: Cells, delimiter: str = BLANKS, *, keep_empty: bool = False) -> Fields:
    """Columns count from 0, over the fields that are kept."""
    if delimiter == BLANKS:
        lists = pc.ascii_split_whitespace(lines.values)
    else:
        lists = pc.split_pattern(lines.values, delimiter)
    rows = pc.list_parent_indices(lists).to_numpy()
    words = Cells(pc.utf8_trim_whitespace(lists.flatten()), lines.places[rows])
    if not keep_empty:
        filled = as_mask(pc.not_equal(words.values, ""))
        words, rows = words.where(filled), rows[filled]
    widths = np.bincount(rows, minlength=len(lines.values))
    return Fields(words, rows, np.arange(len(rows)) - (widths.cumsum() - widths)[rows])


def unquoted(words: Cells) -> Cells:
    """Labels without their quotes, which must not have hidden a delimiter."""
    opened = as_mask(pc.starts_with(words.values, '"'))
    if not opened.any():
        return words
    words.refuse(
        opened & ~words.matching('^".+"$'),
        "the quote in {} is not closed, and here a label cannot hold the delimiter",
    )
    return words.replacing('^"(.*)"$', r"\1")
