"""A signal in the forms that users hold, checked, and handed over a few columns at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Ints
from nbpr.base.checks import as_floats
from nbpr.base.labels import Labels, as_objects, dtype_kind
from nbpr.base.renumbering import ABSENT
from nbpr.equation.distributions import by_label
from nbpr.graph import Graph


class Signal(NamedTuple):
    columns: Callable[[slice], NDArray[Any]]
    """Finite numbers, with a row for each vertex."""
    width: int
    is_vector: bool
    is_float32: bool


def as_signal(graph: Graph, given: Any) -> Signal:
    labels = graph._labels
    if hasattr(given, "columns") and hasattr(given, "shape"):
        return _of_frame(labels, given)
    if hasattr(given, "tocoo") and len(given.shape) == 2:
        matrix = given.tocsc()
        return _checked(
            labels, lambda chosen: matrix[:, chosen].toarray(), given.shape, [given.dtype]
        )
    if hasattr(given, "iloc") and _is_in_order(labels, given.index):
        given = given.to_numpy()
    elif (named := by_label("signal", given)) is not None:
        return _of_mapping(labels, named, getattr(given, "dtype", None))
    array = _as_array(given.toarray() if hasattr(given, "tocoo") else given)
    if array.ndim not in (1, 2):
        raise ValueError(f"signal must be a vector or a matrix, not of shape {array.shape}")
    return _of_array(labels, array)


def _of_array(labels: Labels, array: NDArray[Any]) -> Signal:
    table = array[:, None] if array.ndim == 1 else array
    return _checked(labels, lambda chosen: table[:, chosen], array.shape, [array.dtype], None, True)


def _as_array(given: Any) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise ValueError("signal has masked entries")
    try:
        return np.asarray(given)
    except ValueError as error:
        raise ValueError("signal must have rows of equal length") from error


def _of_mapping(labels: Labels, named: Mapping[Any, Any], dtype: Any) -> Signal:
    """A vertex that is not named has 0."""
    positions, values = labels.find_all("signal", [*named]), _as_array([*named.values()])
    if values.dtype.kind not in "biuf":
        values = np.fromiter(named.values(), object, len(named))
    kind = dtype if dtype == np.float32 else object if values.dtype == object else np.float64
    array = np.zeros((len(labels), *values.shape[1:2]), kind)
    array[positions] = values
    return _of_array(labels, array)


def _of_frame(labels: Labels, frame: Any) -> Signal:
    if not hasattr(frame, "iloc"):
        names = [*getattr(frame, "column_names", frame.columns)]
        kinds = [np.asarray(frame[name][:0]).dtype for name in names]

        def stacked(chosen: slice) -> NDArray[Any]:
            arrays = [np.asarray(frame[name]) for name in names[chosen]]
            are_numbers = all(array.dtype.kind in "biuf" for array in arrays)
            return np.column_stack(arrays if are_numbers else [a.astype(object) for a in arrays])

        return _checked(labels, stacked, frame.shape, kinds, names)
    rows = slice(None) if _is_in_order(labels, frame.index) else _rows_by_label(labels, frame.index)
    shape = frame.shape if isinstance(rows, slice) else (len(labels), frame.shape[1])

    def columns(chosen: slice) -> NDArray[Any]:
        return frame.iloc[:, chosen].to_numpy()[rows]  # type: ignore[no-any-return]

    return _checked(labels, columns, shape, [*frame.dtypes], [*frame.columns])


def _is_in_order(labels: Labels, index: Any) -> bool:
    """Whether pandas' index only counts the rows, and does not spell the labels."""
    counts_rows = dtype_kind(index) in "iu" and np.array_equal(index, np.arange(len(index)))
    return counts_rows and ABSENT in labels.lookup(np.arange(len(index)))


def _rows_by_label(labels: Labels, index: Any) -> Ints:
    rows, positions = np.full(len(labels), ABSENT), labels.find_all("signal", as_objects(index))
    rows[positions] = np.arange(len(positions))
    if not index.is_unique:
        raise ValueError(f"signal names {index[index.duplicated()][0]!r} more than once")
    if ABSENT in rows:
        raise ValueError(
            f"signal has {len(index):,} rows for {len(labels):,} vertices, and none for "
            f"{labels[int(rows.argmin())]!r}; reindex(graph.labels, fill_value=0) adds the rest"
        )
    return rows


def _checked(
    labels: Labels,
    columns: Callable[[slice], NDArray[Any]],
    shape: tuple[int, ...],
    dtypes: list[Any],
    names: Sequence[Any] | None = None,
    is_view: bool = False,
) -> Signal:
    """All of it is checked before any is solved."""
    if shape[0] != len(labels):
        raise ValueError(
            f"signal has shape {shape}, but needs a row for each of {len(labels):,} vertices"
        )
    width = shape[1] if shape[1:] else 1

    def numbers(chosen: slice) -> NDArray[Any]:
        array = columns(chosen)
        is_plain = array.dtype.kind in "biuf" and array.itemsize <= 8
        return array if is_plain else as_floats(array.ravel()).reshape(array.shape)

    # A view costs no memory, and is quickest to check whole.
    at_once = (
        max(width, 1) if is_view and np.dtype(dtypes[0]) in (np.float32, np.float64) else LANES
    )
    for first in range(0, width if len(labels) else 0, at_once):
        array = numbers(chosen := slice(first, first + at_once))
        if not (np.isfinite(array.min()) and np.isfinite(array.max())):
            row, column = np.argwhere(~np.isfinite(array))[0].tolist()
            name = first + column if names is None else names[first + column]
            where = f"vertex {labels[row]!r}" + f", column {name!r}," * len(shape[1:])
            value = columns(chosen).item(row, column)
            raise ValueError(f"signal of {where} is {value!r}; it must be a finite number")
    return Signal(numbers, width, len(shape) == 1, all(kind == np.float32 for kind in dtypes))
