"""PageRank for a data frame, or an Arrow stream, that has one row for each edge."""

from collections.abc import Hashable
from typing import Any

import numpy as np

import nbpr
from nbpr.base.checks import truth_value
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
        self,
        frame: Any,
        source: Hashable,
        target: Hashable,
        weight: Hashable,
        directed: bool,
        vertices: Any = None,
        distinct: bool = False,
        bipartite: bool = False,
    ) -> None:
        from pr_adapters.files.errors import warn
        from pr_adapters.files.table import frames, repeats, sides, streams
        from pr_adapters.files.table.building import graph_from_encoded
        from pr_adapters.files.table.encoding import of_sides
        from pr_adapters.files.table.vertices import with_vertices

        directed = not truth_value("bipartite", bipartite) and directed
        self._choices = {"source": source, "target": target, "weight": weight, "directed": directed}
        self._choices |= {"distinct": truth_value("distinct", distinct), "bipartite": bipartite}
        if _kind(frame) is None:
            frame = streams.kept_columns(frame, self._used)
        self._library, self._class = _kind(frame) or ("", "")
        self._used(list(frame.column_names if self._library == "pyarrow" else frame.columns))
        sources, targets = frame[source], frame[target]
        if not bipartite:
            edges = frames.encode_columns(sources, targets)
            warn(sides.named_side_doubts(edges, (source, target), "bipartite=True"))
        elif source == target:
            raise ValueError("the two sides of a bipartite graph must be different columns")
        else:
            apart = map(frames.encode_column, ("source", "target"), (sources, targets))
            edges = of_sides((source, target), *apart)
        weights = None if weight is None else frames.weights_of(frame[weight])
        if vertices is not None:
            listed = sides.ids_by_side(vertices, (source, target)) if bipartite else [vertices]
            edges = edges.with_sides(
                with_vertices(side, frames.vertices_like(side.labels, given))
                for side, given in zip(edges.each_side(), listed, strict=True)
            )
        if distinct:
            edges, weights = repeats.without_repeats(
                edges, weights, truth_value("directed", directed)
            )
        self.graph = graph_from_encoded(edges, weights, directed=directed)
        if bipartite:
            self._nodes = frames.of_both_sides(sources, targets, edges)
        else:
            self._nodes = frames.like(sources, targets, edges.labels)

    def __repr__(self) -> str:
        return f"<{self._library} table prepared as {self.graph!r}>"

    def _used(self, names: list[Any]) -> list[Any]:
        """The columns that the arguments name, each of which must be there once."""
        used = {argument: self._choices[argument] for argument in ("source", "target", "weight")}
        if used["weight"] is None:
            del used["weight"]
        for argument, name in used.items():
            if not isinstance(name, Hashable):
                kind = type(name).__name__
                raise TypeError(f"{argument} must be the name of a column, not a {kind}")
            if (count := names.count(name)) != 1:
                raise ValueError(
                    f"{argument}={name!r} names {count or 'none'} of the columns {names}"
                )
        return [*dict.fromkeys(used.values())]

    def _by_own_labels(self, name: str, vector: Any) -> Any:
        """Let a seed be spelled as any library would give it, such as a NumPy or Arrow scalar."""
        from pr_adapters.files.table.frames import position_in

        if isinstance(vector, nbpr.VertexSet) or self._choices.get("bipartite"):
            return self._with_typed_ids(vector)
        if earlier_answer(vector) or (named := by_label(name, vector)) is None:
            return vector

        def label(key: Any) -> Any:
            known = self.graph._labels.find(key) is not None
            at = None if known else position_in(self._nodes, key)
            return key if at is None else self.graph._labels[at]

        seeds = {label(key): value for key, value in named.items()}
        if len(seeds) < len(named):
            raise ValueError(f"{name} names a vertex more than once, in different types")
        return seeds

    def _with_typed_ids(self, vector: Any) -> Any:
        """In an answer of Arrow or polars, integer ids are text if the other side's are."""
        if (answer := earlier_answer(vector)) is None or isinstance(vector, nbpr.Result):
            return vector
        pairs: Any = self.graph._labels
        own: dict[Hashable, Hashable] = {(side, str(id_)): (side, id_) for side, id_ in pairs}
        labels = [own.get(label, label) for label in answer[0]]
        return nbpr.Result(np.asarray(answer[1]), np.inf, False, 0, "auto", labels)

    def _table(self, scores: Any) -> Any:
        columns = {"node": self._nodes, "score": scores}
        if self._choices.get("bipartite"):
            names = self._choices["source"], self._choices["target"]
            sides = [side for name in names for side in [name] * len(self.graph.side(name))]
            columns = {"side": sides, **columns}
        build = getattr(require(self._library, "files"), self._class)
        return build.from_pydict(columns) if self._library == "pyarrow" else build(columns)


def prepare(
    frame: Any,
    source: Hashable = "source",
    target: Hashable = "target",
    weight: Hashable = None,
    directed: bool = True,
    *,
    vertices: Any = None,
    distinct: bool = False,
    bipartite: bool = False,
) -> Prepared:
    """Convert an edge table once, to rank it many times. Later changes to it have no effect.

    :param frame: a pandas, polars or Arrow table, or anything with ``__arrow_c_stream__``.
    :param source: the column of labels where the edges start.
    :param target: the column of labels, of the same type, where they end.
    :param weight: a column of finite, non-negative numbers. By default every row counts 1.
    :param directed: if false, each edge can be walked both ways.
    :param vertices: labels that are vertices even if they have no edge.
    :param distinct: count a repeated edge once, with the weight of its last row.
    :param bipartite: keep the two columns apart, as the labels ``(column's name, id)``. They may
        then differ in type, and each edge goes both ways.
    :raises ValueError: for a null or NaN, naming its row, counted from 0.
    """
    return Prepared(frame, source, target, weight, directed, vertices, distinct, bipartite)


def pagerank(
    frame: Any,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = None,
    directed: bool | None = None,
    *,
    vertices: Any = None,
    distinct: bool | None = None,
    bipartite: bool | None = None,
    **options: Any,
) -> Any:
    """Return a table of ``node`` and ``score``, in ascending order of node.

    It is of the caller's kind, or for a stream an Arrow table. A two-sided graph's begins with a
    column ``side``.

    :param frame: an edge table, or the result of :func:`prepare`. The next seven arguments are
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
        "distinct": distinct,
        "bipartite": bipartite,
    }
    if bipartite and directed:
        raise ValueError("bipartite=True walks each edge both ways, so it cannot be directed")
    if isinstance(frame, Prepared) and vertices is not None:
        raise ValueError("vertices cannot be added to what was prepared; pass them to prepare()")
    given = {name: value for name, value in choices.items() if value is not None}
    prepared = frame if isinstance(frame, Prepared) else prepare(frame, vertices=vertices, **given)
    for name, value in given.items():
        # The snapshots of earlier releases lack distinct and bipartite.
        if prepared is frame and value != prepared._choices.get(name, False):
            raise ValueError(
                f"{name}={value!r} differs from what was prepared; pass it to prepare()"
            )
    for name in options.keys() & {"personalization", "dangling", "start"}:
        options[name] = prepared._by_own_labels(name, options[name])
    return prepared._table(nbpr.pagerank(prepared.graph, **options).scores)


def _kind(frame: Any) -> tuple[str, str] | None:
    """The library and class of a table, or None for a stream."""
    for library, classes in _TABLE_CLASSES.items():
        for name in classes:
            if is_instance(frame, library, name):
                return library, name
    if hasattr(type(frame), "__arrow_c_stream__"):
        return None
    advice = "; call .collect() on it" if type(frame).__name__ == "LazyFrame" else ""
    raise TypeError(
        f"expected a pandas, polars or Arrow table, or a stream, not {type(frame).__name__}{advice}"
    )
