"""``--where``: the rows to keep."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, Condition, NoEdges, counted, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.table.cells import Mask, as_mask, pa, pc
from pr_adapters.files.table.edges import Reading


def matching_rows(conditions: Sequence[Condition], column: Callable[[str], Any]) -> Mask:
    """A row must meet all the conditions, but only one of the values wanted of a column."""
    wanted: dict[tuple[str, bool], list[str]] = {}
    for name, is_equal, value in conditions:
        wanted.setdefault((name, is_equal), []).append(value)
    masks = [
        _is_among(name, column(name), values) == is_equal
        for (name, is_equal), values in wanted.items()
    ]
    return np.logical_and.reduce(masks)  # type: ignore[no-any-return]


def chosen_edges(reading: Reading, attributes: Mapping[str, Any], choices: Choices) -> Reading:
    """For a format that is no table, whose edges have attributes. Its vertices all stay."""
    if not choices.where:
        return reading
    check_attributes(choices, attributes)
    if not (kept := matching_rows(choices.where, attributes.__getitem__)).any():
        raise NoEdges.under(choices)
    notes = [*reading.notes, f"{counted(int((~kept).sum()), 'edge')} left out"]
    return reading.rows(kept)._replace(notes=notes)


def check_attributes(choices: Choices, names: Collection[str]) -> None:
    for name in (each.column for each in choices.where if each.column not in names):
        raise ReadingError(f"--where {excerpt(name)} is not among {', '.join(map(repr, names))}")


def _is_among(name: str, column: Any, values: list[str]) -> Mask:
    """Compare as text, in which a null is empty, and 4 is 4.0."""
    if pa.types.is_boolean(column.type):
        values = [value.lower() for value in values]
    wholes = [found[1] for value in values if (found := re.fullmatch(r"(-?\d+)(?:\.0)?", value))]
    values = [*values, *wholes, *(f"{whole}.0" for whole in wholes)]
    try:
        texts = column.cast(pa.large_string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise ReadingError(f"--where cannot compare {excerpt(name)}, of {column.type}") from None
    return as_mask(pc.is_in(texts, pa.array(values, pa.large_string())))
