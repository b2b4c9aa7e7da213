"""Parquet: a table of edges whose columns have names and types."""

from typing import Any

import numpy as np

from nbpr.base.extras import require
from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.cells import Cells, as_mask, pa, pc
from pr_adapters.files.table.columns import find_columns
from pr_adapters.files.table.edges import Reading, directions
from pr_adapters.files.table.weights import checked_weights, parsed_weights


def read(data: Data, choices: Choices) -> Reading:
    """Read only the columns that are needed. Labels keep their type."""
    choices.allow_only("a Parquet file", "source", "target", "weight", "decimal")
    try:
        file = require("pyarrow.parquet", "files").ParquetFile(pa.BufferReader(pa.py_buffer(data)))
        names = file.schema_arrow.names
        columns = find_columns(names, choices, third_is_weight=False)
        wanted = [names[position] for position in columns.used()]
        if any(names.count(name) > 1 for name in wanted):
            raise ValueError("two columns have the same name; rename one")
        table = file.read(wanted)
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"the Parquet data is truncated or damaged ({error})") from error
    if table.num_rows == 0:
        raise NoEdges
    rows = np.arange(1, table.num_rows + 1)
    source, target = (
        Cells(table[names[at]], rows, "row") for at in (columns.source, columns.target)
    )
    weight, kind = (
        None if at is None else Cells(_plain(table[names[at]]), rows, "row")
        for at in (columns.weight, columns.kind)
    )
    for end, cells in (("source", source), ("target", target)):
        cells.refuse(as_mask(pc.is_null(cells.values, nan_is_null=True)), f"the {end} is missing")
    return Reading(
        source.values,
        target.values,
        None if weight is None else _weights(weight, choices),
        ["Parquet", *columns.describe(names)],
        directions(kind if kind is not None and _is_text(kind) else None, True),
        typed=True,
    )


def _plain(column: Any) -> Any:
    if pa.types.is_dictionary(column.type):
        kind = (
            pa.large_string() if column.type.value_type == pa.string() else column.type.value_type
        )
        column = pa.chunked_array(
            [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in column.chunks], kind
        )
    is_text = column.type in (pa.string(), pa.string_view())
    return column.cast(pa.large_string()) if is_text else column


def _is_text(cells: Cells) -> bool:
    return bool(cells.values.type == pa.large_string())


def _weights(cells: Cells, choices: Choices) -> Any:
    if _is_text(cells):
        return parsed_weights(cells, choices.decimal)
    try:
        return checked_weights(cells)
    except pa.ArrowNotImplementedError:
        raise ValueError(
            f"the weights are {cells.values.type}, not numbers; give --weight or --unweighted"
        ) from None
