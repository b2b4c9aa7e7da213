"""Atomic operations on an element of a one-dimensional array of integers or floats.

All are sequentially consistent, which is right on every processor, except those named
otherwise. Relaxed ones are indivisible and cannot be hoisted out of a loop, but order nothing
else. A release store orders only what came before it.
"""

from typing import Any

from numba import types

from nbpr.runtime.compiler.intrinsics import Intrinsic, Site, intrinsic


def _load(ordering: str) -> Intrinsic:
    @intrinsic(lambda array, index: array.dtype(array, types.intp))
    def load(site: Site, array: Any, index: Any) -> Any:
        size = site.signature.return_type.bitwidth // 8
        return site.builder.load_atomic(site.pointer(0, index), ordering, size)

    return load


def _store(ordering: str) -> Intrinsic:
    @intrinsic(lambda array, index, value: types.void(array, types.intp, array.dtype))
    def store(site: Site, array: Any, index: Any, value: Any) -> None:
        size = site.signature.args[2].bitwidth // 8
        site.builder.store_atomic(value, site.pointer(0, index), ordering, size)

    return store


def _update(on_integers: str, on_floats: str) -> Intrinsic:
    @intrinsic(lambda array, index, value: array.dtype(array, types.intp, array.dtype))
    def update(site: Site, array: Any, index: Any, value: Any) -> Any:
        operation = on_floats if isinstance(site.signature.args[2], types.Float) else on_integers
        return site.builder.atomic_rmw(operation, site.pointer(0, index), value, "seq_cst")

    return update


load, load_relaxed = _load("seq_cst"), _load("monotonic")
store, store_relaxed, store_release = _store("seq_cst"), _store("monotonic"), _store("release")
# Both return what the element held before.
fetch_add, exchange = _update("add", "fadd"), _update("xchg", "xchg")


@intrinsic(lambda array, at, old, new: types.boolean(array, types.intp, array.dtype, array.dtype))
def compare_and_swap(site: Site, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Replace an integer if it is as expected, and say whether it was."""
    outcome = site.builder.cmpxchg(site.pointer(0, index), expected, value, "seq_cst")
    return site.builder.extract_value(outcome, 1)
