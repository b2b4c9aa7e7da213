"""PageRank for a pandas, polars or Arrow table that has one row for each edge."""

from collections.abc import Hashable
from typing import Any

import nbpr
from nbpr.base.extras import require
from nbpr.equation.distributions import by_label, earlier_answer
from pr_adapters.hosts import is_instance

__all__ = ["pagerank", "prepare"]

_TABLE_CLASSES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame",),
    "pyarrow": ("Table", "RecordBatch"),
}


class Prepared:
    """A snapshot of an edge table, made by :func:`prepare`. It can be pickled."""

    graph: nbpr.Graph
    """The engine's graph. Its labels are the table's, in ascending order."""

    def __init__(
        self, frame: Any, source: Hashable, target: Hashable, weight: Hashable, directed: bool
    ) -> None:
        from pr_adapters.files.table import frames
        from pr_adapters.files.table.encoding import graph_from_encoded

        self._library, self._class = _kind(frame)
        self._choices = {"source": source, "target": target, "weight": weight, "directed": directed}
        source, target = self._column(frame, "source"), self._column(frame, "target")
        edges = frames.encode_columns(source, target)
        weights = None if weight is None else frames.weights_of(self._column(frame, "weight"))
        self.graph = graph_from_encoded(edges, weights, directed=directed)
        self._nodes = frames.like(source, target, edges.labels)

    def __repr__(self) -> str:
        return f"<{self._library} table prepared as {self.graph!r}>"

    def _column(self, frame: Any, argument: str) -> Any:
        """The column that an argument names."""
        name = self._choices[argument]
        names = list(frame.column_names if self._library == "pyarrow" else frame.columns)
        if not isinstance(name, Hashable):
            raise TypeError(f"{argument} must be the name of a column, not a {type(name).__name__}")
        if (count := names.count(name)) != 1:
            raise ValueError(f"{argument}={name!r} names {count or 'none'} of the columns {names}")
        return frame[name]

    def _by_own_labels(self, name: str, vector: Any) -> Any:
        """Let a seed be spelled as any library would give it, such as a NumPy or Arrow scalar."""
        from pr_adapters.files.table.frames import position_in

        if earlier_answer(vector) or (named := by_label(name, vector)) is None:
            return vector

        def label(key: Any) -> Any:
            known = self.graph._positions.find(key) is not None
            at = None if known else position_in(self._nodes, key)
            return key if at is None else self.graph.labels[at]

        seeds = {label(key): value for key, value in named.items()}
        if len(seeds) < len(named):
            raise ValueError(f"{name} names a vertex more than once, in different types")
        return seeds

    def _table(self, scores: Any) -> Any:
        columns = {"node": self._nodes, "score": scores}
        build = getattr(require(self._library, "files"), self._class)
        return build.from_pydict(columns) if self._library == "pyarrow" else build(columns)


def prepare(
    frame: Any,
    source: Hashable = "source",
    target: Hashable = "target",
    weight: Hashable = None,
    directed: bool = True,
) -> Prepared:
    """Convert an edge table once, to rank it many times. Later changes to it have no effect.

    :param source: the column of labels where the edges start.
    :param target: the column of labels, of the same type, where they end.
    :param weight: a column of finite, non-negative numbers. By default every row counts 1.
    :param directed: if false, each edge can be walked both ways.
    :raises ValueError: for a null or NaN, naming its row, counted from 0.
    """
    return Prepared(frame, source, target, weight, directed)


def pagerank(
    frame: Any,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = None,
    directed: bool | None = None,
    **options: Any,
) -> Any:
    """Return a table of ``node`` and ``score``, of the caller's kind, in ascending order of node.

    :param frame: an edge table, or the result of :func:`prepare`. The next four arguments are
        that function's; they default to what was prepared, or else to its defaults.
    :param options: go to :func:`nbpr.pagerank`. Give its vectors as mappings from label to
        value, sets of labels, or pandas Series indexed by label. ``start`` may be an earlier
        answer.
    """
    choices: dict[str, Any] = {
        "source": source,
        "target": target,
        "weight": weight,
        "directed": directed,
    }
    given = {name: value for name, value in choices.items() if value is not None}
    prepared = frame if isinstance(frame, Prepared) else prepare(frame, **given)
    for name, value in given.items():
        if prepared is frame and value != prepared._choices[name]:
            raise ValueError(
                f"{name}={value!r} differs from what was prepared; pass it to prepare()"
            )
    for name in options.keys() & {"personalization", "dangling", "start"}:
        options[name] = prepared._by_own_labels(name, options[name])
    return prepared._table(nbpr.pagerank(prepared.graph, **options).scores)


def _kind(frame: Any) -> tuple[str, str]:
    """The library and class of a table."""
    for library, classes in _TABLE_CLASSES.items():
        for name in classes:
            if is_instance(frame, library, name):
                return library, name
    advice = "; call .collect() on it" if type(frame).__name__ == "LazyFrame" else ""
    raise TypeError(f"expected a pandas, polars or Arrow table, not {type(frame).__name__}{advice}")
