"""Atomic operations on an element of a one-dimensional array of integers or floats.

All are sequentially consistent, which is right on every processor, except those named
otherwise. Relaxed ones are indivisible and cannot be hoisted out of a loop, but order nothing
else. A release store orders only what came before it.
"""

from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import cgutils

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def element_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of ``array[index]``, from an intrinsic's first two arguments."""
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return cgutils.get_item_pointer(
        context, builder, array_type, array, [index], boundscheck=context.enable_boundscheck
    )


def _load(ordering: str) -> Callable[..., Any]:
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = element_pointer(context, builder, signature, arguments)
            return builder.load_atomic(pointer, ordering, array.dtype.bitwidth // 8)

        return array.dtype(array, index), generate

    return intrinsic(load)


def _store(ordering: str) -> Callable[..., Any]:
    def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointer = element_pointer(context, builder, signature, arguments)
            builder.store_atomic(arguments[2], pointer, ordering, array.dtype.bitwidth // 8)

        return types.void(array, index, array.dtype), generate

    return intrinsic(store)


load = _load("seq_cst")
load_relaxed = _load("monotonic")
store = _store("seq_cst")
store_relaxed = _store("monotonic")
store_release = _store("release")


def _update(on_integers: str, on_floats: str) -> Callable[..., Any]:
    def update(typing: Any, array: Any, index: Any, value: Any) -> Any:
        operation = on_floats if isinstance(array.dtype, types.Float) else on_integers

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = element_pointer(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, pointer, arguments[2], "seq_cst")

        return array.dtype(array, index, array.dtype), generate

    return intrinsic(update)


# Both return what the element held before.
fetch_add = _update("add", "fadd")
exchange = _update("xchg", "xchg")


@intrinsic
def compare_and_swap(typing: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Replace an integer if it is as expected, and say whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = element_pointer(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(pointer, *arguments[2:], "seq_cst"), 1)

    return types.boolean(array, index, array.dtype, array.dtype), generate
