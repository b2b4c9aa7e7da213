"""A SIMD value for kernels: ``LANES`` floats that are computed side by side.

These are LLVM's generic vectors, which it lowers to whatever the host has: AVX-512, AVX2, NEON
or scalars. Lanes never mix except in ``total``, in a fixed order, so all hosts round alike.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from nbpr.base.arrays import LANES
from nbpr.runtime.compiler.atomics import element_pointer, intrinsic

_PREFETCH_DISTANCE = 256

_INT = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"nbpr.Vector({dtype})")


@extending.register_model(_Vector)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _lanes_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of ``array[index : index + LANES]``."""
    if context.enable_boundscheck:
        last = builder.add(arguments[1], arguments[1].type(LANES - 1))
        element_pointer(context, builder, signature, (arguments[0], last))
    kind = context.get_value_type(_Vector(signature.args[0].dtype))
    pointer = element_pointer(context, builder, signature, arguments)
    return builder.bitcast(pointer, kind.as_pointer())


def _from_scalars(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.VectorType(scalars[0].type, LANES)(ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INT(lane))
    return vector


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array[index : index + LANES]``, of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_lanes_pointer(context, builder, signature, arguments), align=4)

    return _Vector(array.dtype)(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """``array[index : index + LANES] = vector``, of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _lanes_pointer(context, builder, signature, arguments), align=4)

    return types.void(array, index, _Vector(array.dtype)), generate


@intrinsic
def gather(typing: Any, array: Any, indices: Any, index: Any) -> Any:
    """``array[indices[index : index + LANES]]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, ids, first = arguments
        # Scalar loads: the gather instruction is no faster on AMD, and slow on patched Intel.
        scalars = []
        for lane in range(LANES):
            slot = builder.add(first, first.type(lane))
            at = element_pointer(context, builder, types.void(indices, index), (ids, slot))
            found = (values, builder.load(at))
            pointer = element_pointer(context, builder, types.void(array, indices.dtype), found)
            scalars.append(builder.load(pointer))
        return _from_scalars(builder, scalars)

    return _Vector(array.dtype)(array, indices, index), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start loading what follows ``array[index]``. It cannot fault, even past the end.

    A sweep reads a dozen streams at once, more than the processor's own prefetcher keeps up with.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        ahead = builder.add(arguments[1], arguments[1].type(_PREFETCH_DISTANCE))
        pointer = builder.bitcast(builder.gep(data, [ahead]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT, _INT, _INT])
        declared = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(declared, [pointer, _INT(0), _INT(3), _INT(1)])

    return types.void(array, types.intp), generate


def _filler(dtype: Any) -> Callable[..., Any]:
    def fill(typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _from_scalars(builder, [arguments[0]] * LANES)

        return _Vector(dtype)(dtype), generate

    return intrinsic(fill)


singles = _filler(types.float32)
doubles = _filler(types.float64)


def _converter(instruction: str, dtype: Any) -> Callable[..., Any]:
    def convert(typing: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, context.get_value_type(_Vector(dtype)))

        return _Vector(dtype)(vector), generate

    return intrinsic(convert)


widen = _converter("fpext", types.float64)
narrow = _converter("fptrunc", types.float32)


def _lane_by_lane(function: str) -> Callable[..., Any]:
    def apply(typing: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
            name = f"llvm.{function}.v{LANES}f{vector.dtype.bitwidth}"
            declared = cgutils.get_or_insert_function(builder.module, kind, name)
            return builder.call(declared, arguments)

        return vector(vector), generate

    return intrinsic(apply)


magnitude = _lane_by_lane("fabs")
root = _lane_by_lane("sqrt")


@intrinsic
def add_where(typing: Any, vector: Any, addend: Any, mask: Any) -> Any:
    """Add in the lanes whose bit is set in ``mask``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.trunc(arguments[2], ir.IntType(LANES))
        chosen = builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
        return builder.select(chosen, builder.fadd(arguments[0], arguments[1]), arguments[0])

    return vector(vector, vector, mask), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, by repeated halving."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, width = arguments[0], LANES
        while width := width // 2:
            lower, upper = (
                builder.shuffle_vector(value, value, ir.VectorType(_INT, width)(list(lanes)))
                for lanes in (range(width), range(width, 2 * width))
            )
            value = builder.fadd(lower, upper)
        return builder.extract_element(value, _INT(0))

    return vector.dtype(vector), generate


def _define(instruction: str, *operators: Any) -> None:
    def typer(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Vector) and left == right else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    for function in operators:
        extending.type_callable(function)(typer)
        extending.lower_builtin(function, _Vector, _Vector)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
