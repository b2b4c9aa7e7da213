"""The columns of a partitioned table, some of which are keys in its folders' names."""

from collections.abc import Sequence
from contextlib import suppress

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.table.columns import (
    Columns,
    find_columns,
    is_amount,
    name_doubts,
    names_the_ends,
    shared_stem,
    user_and_item,
)


def columns_with_keys(
    stored: Sequence[str], keys: Sequence[str], choices: Choices, index: Sequence[int] = ()
) -> tuple[Columns, list[str]]:
    """Also return any guess to tell. A key, like pandas' ``index``, is stored last but leads."""
    names, leading = [*stored, *keys], [*index, *range(len(stored), len(stored) + len(keys))]
    try:
        columns = find_columns(names, choices, third_is_weight=False, leading=leading)
    except ReadingError:
        # A key may only say which batch a row came in.
        with suppress(ReadingError):
            columns = find_columns(stored, choices, third_is_weight=False, leading=index)
            source, target = (names[at] for at in columns[:2])
            if shared_stem(source, target):
                return columns, []
            if any(at >= len(stored) for at in user_and_item(names)) or is_amount(target):
                raise
            return columns, [
                f"{source!r} and {target!r} were taken for the ends, and not {keys[0]!r}, which "
                "is an index or a folder's key; give --source and --target"
            ]
        raise
    source, target = (names[at] for at in columns[:2])
    is_settled = choices.names_an_end or names_the_ends([source, target], Choices())
    if columns.source not in leading or is_settled or shared_stem(source, target):
        return columns, name_doubts(names, columns, choices)
    return columns, [
        f"the edges were taken to run from {source!r}, which is an index or a folder's key, "
        f"to {target!r}; give --source and --target"
    ]
