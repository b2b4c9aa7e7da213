"""Parquet: a table of edges whose columns have names and types."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.extras import require
from pr_adapters.files.choices import Choices, NoEdges, counted
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.memory import check_edges
from pr_adapters.files.source.spool import Data, Spool, on_progress
from pr_adapters.files.table.cells import Cells, as_mask, pa, pc
from pr_adapters.files.table.conditions import matching_rows
from pr_adapters.files.table.edges import Reading, undirected_rows
from pr_adapters.files.table.encoding import alike, complete
from pr_adapters.files.table.labels import as_text
from pr_adapters.files.table.numbering import Numbering
from pr_adapters.files.table.partitions import columns_with_keys
from pr_adapters.files.table.weights import checked_weights, parsed_weights

_BATCH_ROWS = 1 << 20


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException) as error:
        raise ReadingError(f"the Parquet data is truncated or damaged ({error})") from error


class Table:
    """``keys`` are columns that the folders of a partitioned table hold in their names."""

    def __init__(
        self, data: Data, choices: Choices, keys: Mapping[str, Any] = MappingProxyType({})
    ) -> None:
        allowed = "source", "target", "weight", "decimal", "bipartite", "where"
        choices.allow_only("a Parquet file", *allowed)
        with _as_damage():
            stream = pa.BufferReader(pa.py_buffer(data))
            self._file = require("pyarrow.parquet", "files").ParquetFile(stream)
            schema = self._file.schema_arrow
        self._choices, self._stored, self.rows = choices, schema.names, self._file.metadata.num_rows
        # pandas stores its index last. One with no name only counts the rows.
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        keys = {**_named_ranges(index, self.rows), **keys}
        self._keys = {key: value for key, value in keys.items() if key not in schema.names}
        names = ["" if name.startswith("__index_level_") else name for name in schema.names]
        leading = [at for at, name in enumerate(names) if name in index]
        self.names = [*names, *self._keys]
        self.columns, self.doubts = columns_with_keys(names, [*self._keys], choices, leading)
        used = [self.names[at] for at in self.columns.used()]
        if any(name and self.names.count(name) > 1 for name in used):
            raise ReadingError("two columns have the same name", "rename one")

    def batches(self) -> Iterator[tuple[Cells, Cells, Any, Any]]:
        """The sources, targets, weights and Gephi's types of the rows that are wanted."""
        at, stored, done = self.columns, self._stored, 0
        wanted = [stored[position] for position in at.used() if position < len(stored)]
        # The spelling of weights in text is judged from the whole column.
        weight = stored[at.weight] if at.weight is not None and at.weight < len(stored) else None
        is_spelled = weight and not _is_number(self._file.schema_arrow.field(weight).type)
        batches = self._file.iter_batches(
            max(self.rows, 1) if is_spelled else _BATCH_ROWS, None, wanted
        )
        while True:
            with _as_damage():
                if (batch := next(batches, None)) is None:
                    return
            count = batch.num_rows if wanted else self.rows
            rows, done = np.arange(done + 1, done + count + 1), done + count
            cells = {
                position: Cells(self._column(batch, position, rows), rows, "row")
                for position in at.used()
            }
            yield self._edges(cells)
            if report := on_progress.get():
                report(done / max(self.rows, 1))

    def _column(self, batch: Any, position: int, rows: Ints) -> Any:
        if position < len(self._stored):
            return _plain(batch[self._stored[position]])
        value = self._keys[self.names[position]]
        if isinstance(value, range):
            return pa.array(value.start + value.step * (rows - 1))
        kind = pa.int64() if isinstance(value, int) else pa.large_string()
        return pa.repeat(pa.scalar(value, kind), len(rows))

    def _edges(self, cells: dict[int, Cells]) -> tuple[Cells, Cells, Any, Any]:
        at, tested, columns = self.columns, dict(self.columns.tested), cells
        if tested:
            kept = matching_rows(self._choices.where, lambda name: columns[tested[name]].values)
            cells = {position: column.where(kept) for position, column in cells.items()}
        source, target = cells[at.source], cells[at.target]
        for name, end in (("source", source), ("target", target)):
            end.refuse(as_mask(pc.is_null(end.values, nan_is_null=True)), f"the {name} is missing")
        # A folder's name spells 7 and "7" alike.
        has_text = pa.large_string() in (source.values.type, target.values.type)
        if (
            max(at.source, at.target) >= len(self._stored)
            and has_text
            and not self._choices.bipartite
        ):
            source, target = (end.holding(as_text(end.values)) for end in (source, target))
        weights = None if at.weight is None else _weights(cells[at.weight], self._choices)
        kinds = None if at.kind is None else cells[at.kind].values
        return source, target, weights, kinds if kinds and kinds.type == pa.large_string() else None


def read(data: Data, choices: Choices, keys: Mapping[str, Any] = MappingProxyType({})) -> Reading:
    """Read only the columns that are needed. Labels keep their type."""
    table = Table(data, choices, keys)
    at, names = table.columns, table.names
    if not choices.where:
        check_edges(table.rows, 1, at.weight is not None)
    numbering = Numbering(at.side_names(names) if choices.bipartite else None)
    weights, undirected = Spool(), Spool()
    for source, target, amounts, kinds in table.batches():
        ends = complete("source", source.values), complete("target", target.values)
        numbering.add(*(ends if choices.bipartite else alike(*ends)))
        if amounts is not None:
            weights.write(amounts.to_numpy(zero_copy_only=False))
        if kinds is not None:
            undirected.write(undirected_rows(kinds))
    if not numbering.rows:
        raise NoEdges.under(choices)
    left_out = [f"{counted(table.rows - numbering.rows, 'row')} left out"] * bool(choices.where)
    both_ways = np.frombuffer(undirected.content(), bool)
    return Reading(
        numbering.finished(),
        None if at.weight is None else np.frombuffer(weights.content()),
        ["Parquet", *at.describe(names), *left_out],
        ~both_ways if both_ways.any() else True,
        table.doubts,
        typed=True,
        ends=(names[at.source], names[at.target]),
    )


def _named_ranges(index: list[Any], rows: int) -> dict[str, range]:
    """Of an index that rises in equal steps, pandas stores only the limits."""
    found = {
        str(level["name"]): range(level["start"], level["stop"], level["step"])
        for level in index
        if isinstance(level, dict) and level["name"] is not None
    }
    return {name: values for name, values in found.items() if len(values) == rows}


def _plain(column: Any) -> Any:
    if pa.types.is_dictionary(column.type):
        column = _plain(column.dictionary).take(column.indices)
    is_text = column.type in (pa.string(), pa.string_view())
    return column.cast(pa.large_string()) if is_text else column


def _is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _weights(cells: Cells, choices: Choices) -> Any:
    if cells.values.type == pa.large_string():
        return parsed_weights(cells, choices.decimal)
    try:
        return checked_weights(cells)
    except pa.ArrowNotImplementedError:
        problem = f"the weights are {cells.values.type}, not numbers"
        raise ReadingError(problem, "give --weight or --unweighted") from None
