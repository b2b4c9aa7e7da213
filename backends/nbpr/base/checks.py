"""Validation of what callers pass. Nothing unchecked may reach a kernel."""

import math
import numbers
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    number = value if type(value) is int else _index_of(name, value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise ValueError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def _index_of(name: str, value: Any) -> int:
    if type(value) is bool or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return operator.index(value)


def real_number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    try:
        number = value if type(value) is float else _float_unless_text(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not least <= number <= most:
        limits = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be a number {limits}, not {value!r}")
    return number


def _float_unless_text(value: Any) -> float:
    return math.nan if isinstance(value, str | bytes) else float(value)


def truth_value(name: str, value: Any) -> bool:
    """Return ``value`` as a bool. Text such as "False" is refused."""
    if not isinstance(value, numbers.Integral | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def ignores_missing(missing: Any) -> bool:
    if not (isinstance(missing, str) and missing in ("error", "ignore")):
        raise ValueError(f"missing must be one of error, ignore, not {missing!r}")
    return missing == "ignore"


def callback(name: str, value: Callable[..., object] | None) -> Callable[..., object] | None:
    if value is None or callable(value):
        return value
    raise ValueError(f"{name} must be callable, not {value!r}")


def flat_array(name: str, values: Any) -> NDArray[Any]:
    """Return ``values`` as a one-dimensional array, which may be the caller's own."""
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a flat sequence of numbers") from error
    if array.ndim == 0:
        raise ValueError(f"{name} must be a sequence of numbers, not a {type(values).__name__}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


def edge_ends(sources: Any, targets: Any, limit: int) -> tuple[NDArray[Any], NDArray[Any], int]:
    """Return two arrays of ids below ``limit``, which may be the caller's own, and the largest."""
    tails, last_tail = vertex_ids("sources", sources, limit)
    heads, last_head = vertex_ids("targets", targets, limit)
    if len(tails) != len(heads):
        raise ValueError(f"there are {len(tails)} sources but {len(heads)} targets")
    return tails, heads, max(last_tail, last_head)


def edge_amounts(weights: Any, m: int, ends_of: Callable[[int], object]) -> Floats | None:
    """Return a weight for each edge, if any were given. ``ends_of`` names an edge at fault."""
    if weights is None:
        return None
    if len(given := flat_array("weights", weights)) != m:
        raise ValueError(f"there are {len(given)} weights for {m} edges")
    return amounts(given, lambda edge: f"the weight of edge {ends_of(edge)!r}")


def vertex_ids(name: str, values: Any, limit: int) -> tuple[NDArray[Any], int]:
    ids = flat_array(name, values)
    if not ids.size:
        return np.empty(0, np.uint32), -1
    if ids.dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must hold positions from 0 to n - 1, not values such as {ids.item(0)!r}; "
            "give names as labels"
        )
    lowest, highest = ids.min().item(), ids.max().item()
    fractional = ids.dtype.kind == "f" and (ids != np.floor(ids)).any()
    if fractional or not 0 <= lowest <= highest < limit:
        wide = ids.astype(np.float64)
        edge = int(np.argmin((wide >= 0) & (wide < limit) & (wide == np.floor(wide))))
        raise ValueError(
            f"edge {edge} has the id {ids.item(edge)} in {name}, "
            f"but ids are whole numbers, zero or more and below {limit:,}"
        )
    return ids, int(highest)


def amounts(array: NDArray[Any], describe: Callable[[int], str]) -> Floats:
    """Return ``array`` as finite, non-negative floats. ``describe`` names an entry at fault."""
    floats = as_floats(array)
    if floats.size and not (floats.min() >= 0 and floats.max() < math.inf):
        position = int(np.argmin((floats >= 0) & (floats < math.inf)))
        advice = "; clipping at zero mends a rounding error" if floats[position] < 0 else ""
        raise ValueError(
            f"{describe(position)} is {array.item(position)!r}; "
            f"it must be a finite number, zero or more{advice}"
        )
    if array.dtype == object or (array.dtype.kind == "f" and array.itemsize > floats.itemsize):
        # Down here float64 keeps few digits or none, which the error bound does not allow for.
        for position in np.flatnonzero(floats < sys.float_info.min).tolist():
            value = array[position]
            if not isinstance(value, str | bytes) and value != floats.item(position):
                raise ValueError(f"{describe(position)} is {value!r}, too small for float64")
    return floats


def as_floats(array: NDArray[Any]) -> Floats:
    """Of a flat array. What is no real number becomes NaN."""
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    return np.fromiter(map(_float_or_nan, array), np.float64, len(array))


def _float_or_nan(value: Any) -> float:
    if isinstance(value, np.complexfloating | np.datetime64 | np.timedelta64):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
