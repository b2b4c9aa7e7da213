"""Personalization, dangling and start, in the forms that users hold them, as checked vectors."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nbpr.base import summation
from nbpr.base.arrays import Floats, Ints, for_kernels
from nbpr.base.checks import amounts, flat_array
from nbpr.base.edited_labels import positions_in
from nbpr.base.labels import Labels, as_labels
from nbpr.base.renumbering import ABSENT
from nbpr.base.vertex_set import VertexSet, members_of
from nbpr.graph import Graph
from nbpr.result import Result

Distribution: TypeAlias = ArrayLike | Mapping[Any, float] | Set[Any]
_FEW = 100


def distribution(
    graph: Graph,
    name: str,
    given: Distribution | None,
    default: Floats,
    ignore_missing: bool = False,
) -> Floats:
    """Turn n values, or labels with or without values, into a new vector that sums to 1."""
    if given is None:
        return default
    if type(given) is dict and (few := _few_seeds(graph._labels, given)):
        vector = np.zeros(graph.n)
        for position, value in few.items():
            vector[position] = value
        return vector
    if isinstance(given, str):
        raise ValueError(f"{name} must be an array or a mapping, such as {{{given!r}: 1}}")
    if (seeds := _seeds(graph._labels, name, given, ignore_missing)) is not None:
        vector = np.zeros(graph.n)
        vector[seeds[0]] = seeds[1]
        return vector
    values = flat_array(name, _as_flat(name, given, graph.n))
    if len(values) != graph.n:
        raise ValueError(f"{name} has {len(values)} entries for {graph.n} vertices")
    return normalised(name, amounts(values, lambda v: f"{name} of vertex {graph._labels[v]!r}"))


def _few_seeds(labels: Labels, named: Mapping[Any, float]) -> dict[int, float] | None:
    """From positions to values that sum to 1, if a few plain seeds need no further check.

    NumPy would take longer over them than a small graph's sweeps.
    """
    if not 0 < len(named) <= _FEW:
        return None
    for value in named.values():
        if type(value) not in (int, float) or not 1e-99 < value < 1e99:
            return None
    total, positions = math.fsum(named.values()), labels.lookup_few(named)
    if ABSENT in positions:
        return None
    return {at: value / total for at, value in zip(positions, named.values(), strict=True)}


def _seeds(labels: Labels, name: str, given: Any, ignore_missing: bool) -> tuple[Ints, Any] | None:
    """For what names its vertices: their positions, and values that sum to 1."""
    if isinstance(given, VertexSet) and given:
        positions, lacks_some, _ = members_of(labels, name, given)
        if positions.size and (ignore_missing or not lacks_some):
            return positions, np.full(len(positions), 1 / len(positions))
    if (named := by_label(name, given)) is None:
        return None
    if ignore_missing and named:
        found = labels.search(name, [*named])
        if found.max() == ABSENT:
            raise ValueError(
                f"{name} names no vertex: the graph lacks {next(iter(named))!r} and any other"
            )
        named = dict(compress(named.items(), (found != ABSENT).tolist()))
    if few := _few_seeds(labels, named):
        return np.array([*few]), np.array([*few.values()])
    positions, entries = named_entries(name, named, labels)
    return positions, normalised(name, entries)


def sparse_distribution(
    graph: Graph, name: str, given: Distribution, ignore_missing: bool
) -> tuple[Ints, Floats]:
    """The positions and values that are positive. Only an array costs time for the others."""
    if given is None:
        raise ValueError(f"{name} must name the seeds, such as {{label: 1}}")
    shapes = ((graph.n,), (1, graph.n), (graph.n, 1))
    if (seeds := _seeds(graph._labels, name, given, ignore_missing)) is not None:
        positions, values = seeds
    elif hasattr(given, "tocoo") and getattr(given, "shape", None) in shapes:
        entries = given.tocoo(copy=True)
        entries.sum_duplicates()
        positions = np.add(entries.row, entries.col, dtype=np.int64)
        values = amounts(
            entries.data, lambda k: f"{name} of vertex {graph._labels[positions[k]]!r}"
        )
    else:
        positions, values = np.arange(graph.n), distribution(graph, name, given, np.empty(0))
    kept = np.flatnonzero(values)
    kept = kept[positions[kept].argsort()]
    return positions[kept], normalised(name, values[kept])


def first_guess(
    graph: Graph, given: Distribution | Result | None, default: Floats, ignore_missing: bool = False
) -> Floats:
    """``start``, which may also be the answer for an earlier version of the graph.

    Vertices that are gone are dropped. A new one starts as it would with no guess at all, which
    puts no rank where the walk cannot go.
    """
    if (answer := earlier_answer(given)) is None:
        return distribution(graph, "start", given, default, ignore_missing)  # type: ignore[arg-type]
    labels, values = answer
    scores = amounts(flat_array("start", values), lambda k: f"start of vertex {labels[k]!r}")
    guess = scores
    if labels is not graph._labels:
        try:
            found = positions_in(graph._labels, as_labels(labels))
        except TypeError as error:
            raise ValueError(f"start must hold labels: {error}") from error
        # What is gone lands on a spare entry at the end.
        guess = np.append(default, 0.0)
        guess[found] = scores
        guess = guess[:ABSENT]
    with np.errstate(over="ignore"):
        total = guess.sum()
    # The certificate makes its own distribution, so a start need not sum to 1 to the last bit.
    if abs(total - 1) < 1e-14:
        return for_kernels(guess)
    if 0.5 < total < 2:
        return guess / total  # type: ignore[no-any-return]
    return normalised("start", guess) if total else default


def earlier_answer(given: Any) -> tuple[Sequence[Hashable], Any] | None:
    """The labels and scores of a Result, or of a table of ``node``, ``score`` and any ``side``."""
    if isinstance(given, Result):
        return given._labels, given.scores
    names = given.column_names if hasattr(given, "column_names") else getattr(given, "columns", [])
    if not {"node", "score"} <= set(names):
        return None
    columns = [given[name] for name in ("side", "node") if name in set(names)]
    lists = [each.to_pylist() if hasattr(each, "to_pylist") else each.to_list() for each in columns]
    return lists[0] if len(lists) == 1 else [*zip(*lists, strict=True)], given["score"]


def by_label(name: str, given: Any) -> Mapping[Any, float] | None:
    """A mapping, a set or a pandas Series as a mapping from labels; None for anything else."""
    # A sparse matrix of the DOK format is a dict too.
    if isinstance(given, Mapping) and not hasattr(given, "toarray"):
        return given
    if isinstance(given, Set):
        return dict.fromkeys(given, 1.0)
    if not (hasattr(given, "to_dict") and hasattr(given, "index")):
        return None
    # Read as an array, a Series would silently lose its index.
    if given.ndim != 1:
        if given.shape[1] != 1:
            raise ValueError(f"{name} must have one column of values, not {given.shape[1]}")
        given = given.iloc[:, 0]
    if not given.index.is_unique:
        [label] = given.index[given.index.duplicated()][:1]
        raise ValueError(f"{name} names {label!r} more than once")
    return dict(given.to_dict())


def each_query(queries: Any) -> Iterable[Any]:
    """The rows of a sparse matrix, whatever its format; any other iterable as it is."""
    if not hasattr(queries, "tocsr"):
        if isinstance(queries, Mapping):
            raise ValueError("personalizations must be a sequence of queries, not a single mapping")
        if hasattr(queries, "columns"):
            raise ValueError(
                "personalizations must be a sequence of queries, not a data frame; pass "
                "(frame[name] for name in frame) if each column is a query indexed by label, or "
                "a dict of seeds for each group of rows"
            )
        return queries  # type: ignore[no-any-return]
    if len(queries.shape) != 2:
        raise ValueError(f"personalizations needs a row for each query, not shape {queries.shape}")
    matrix = queries.tocsr()
    return (matrix[row : row + 1] for row in range(matrix.shape[0]))


def _as_flat(name: str, given: Any, n: int) -> Any:
    """A single row or column, sparse or dense, stands for its entries."""
    shape = tuple(getattr(given, "shape", ()))
    is_sparse = hasattr(given, "toarray")
    if shape in ((1, n), (n, 1)) or (is_sparse and shape == (n,)):
        return np.ravel(given.toarray() if is_sparse else given)
    if is_sparse:
        raise ValueError(f"{name} must be one row or column of {n} entries, not of shape {shape}")
    return given


def named_entries(name: str, given: Mapping[Any, float], index: Labels) -> tuple[Ints, Floats]:
    """Validate a mapping from labels, and return its positions and its values."""
    labels = list(given)
    positions = index.find_all(name, labels)
    values = np.fromiter(given.values(), object, len(labels))
    checked = amounts(values, lambda k: f"{name} of vertex {labels[k]!r}")
    return positions, checked


def normalised(name: str, values: Floats) -> Floats:
    """Scale checked values to sum to 1, within the few roundings that the certificate allows."""
    largest = values.max(initial=0.0)
    if largest == 0:
        raise ValueError(f"{name} is zero everywhere; at least one vertex needs a positive value")
    # Scaling by a power of two is exact, and rules out overflow.
    scaled: Floats = np.ldexp(values, -np.frexp(largest)[1])
    scaled *= 2.0 ** -math.frexp(scaled.sum())[1]
    scaled /= summation.total(scaled)
    if np.count_nonzero(scaled) < np.count_nonzero(values):
        # A seed stays one, however faint.
        scaled[(scaled == 0) & (values > 0)] = math.ulp(0)
    return scaled
