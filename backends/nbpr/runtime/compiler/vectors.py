"""A SIMD value for kernels: ``LANES`` floats that are computed side by side.

These are LLVM's generic vectors, which it lowers to whatever the host has: AVX-512, AVX2, NEON
or scalars. Lanes never mix except in ``total``, in a fixed order, so all hosts round alike.
"""

import operator
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from nbpr.base.arrays import LANES
from nbpr.runtime.compiler.atomics import element_pointer, intrinsic
from nbpr.runtime.compiler.targets import this_target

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


def _elements(context: Any, builder: Any, array: Any, values: Any, indices: Any) -> list[Any]:
    # Scalar loads: the gather instruction is no faster on AMD, and slow on patched Intel.
    signature = types.void(array, types.intp)
    return [
        builder.load(element_pointer(context, builder, signature, (values, at))) for at in indices
    ]


def _spaced(builder: Any, first: Any, stride: Any) -> list[Any]:
    return [builder.add(first, builder.mul(stride, stride.type(lane))) for lane in range(LANES)]


@intrinsic
def load_apart(typing: Any, array: Any, index: Any, stride: Any) -> Any:
    """``array[index::stride][:LANES]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slots = _spaced(builder, *arguments[1:])
        return _from_scalars(builder, _elements(context, builder, array, arguments[0], slots))

    return _Vector(array.dtype)(array, types.intp, types.intp), generate


@intrinsic
def column(typing: Any, array: Any, index: Any) -> Any:
    """``array[:LANES, index]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        matrix, index = context.make_array(array)(context, builder, arguments[0]), arguments[1]
        point = partial(cgutils.get_item_pointer, context, builder, array, matrix)
        checked = context.enable_boundscheck
        cells = (point([index.type(lane), index], boundscheck=checked) for lane in range(LANES))
        return _from_scalars(builder, [*map(builder.load, cells)])

    return _Vector(array.dtype)(array, types.intp), generate


@intrinsic
def gather(typing: Any, array: Any, indices: Any, index: Any) -> Any:
    """``array[indices[index : index + LANES]]``, for indices of 32 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, *place = arguments
        ids = _lanes_pointer(context, builder, types.void(indices, types.intp), place)
        # Loads are what limits a gather, so one load fetches two indices.
        word = ir.IntType(64)
        pairs = builder.bitcast(ids, word.as_pointer())
        found: list[Any] = []
        for at in range(LANES // 2):
            pair = builder.load(builder.gep(pairs, [_INT(at)]), align=4)
            halves = builder.and_(pair, word(2**32 - 1)), builder.lshr(pair, word(32))
            found += halves if sys.byteorder == "little" else halves[::-1]
        return _from_scalars(builder, _elements(context, builder, array, values, found))

    return _Vector(array.dtype)(array, indices, types.intp), generate


@intrinsic
def gather_apart(typing: Any, array: Any, indices: Any, index: Any, stride: Any) -> Any:
    """``array[indices[index::stride][:LANES]]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, ids, *spacing = arguments
        found = _elements(context, builder, indices, ids, _spaced(builder, *spacing))
        wide = (context.cast(builder, at, indices.dtype, types.intp) for at in found)
        return _from_scalars(builder, _elements(context, builder, array, values, wide))

    return _Vector(array.dtype)(array, indices, types.intp, types.intp), generate


def _prefetcher(distance: int, kept: bool = True) -> Callable[..., Any]:
    def prefetch(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            data = context.make_array(array)(context, builder, arguments[0]).data
            ahead = builder.add(arguments[1], arguments[1].type(distance))
            pointer = builder.bitcast(builder.gep(data, [ahead]), cgutils.voidptr_t)
            kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT, _INT, _INT])
            declared = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            # For reading, as data, into every level of the cache or only the nearest.
            builder.call(declared, [pointer, _INT(0), _INT(3 * kept), _INT(1)])

        return types.void(array, types.intp), generate

    return intrinsic(prefetch)


# Start loading ``array[index]``, or what follows it in a stream. Neither can fault, even past the
# end. A sweep reads a dozen streams at once, more than the processor's prefetcher keeps up with.
prefetch_at = _prefetcher(0)
prefetch = _prefetcher(256)
# For a stream that is larger than the cache, and should not drive out what is read again.
prefetch_once = _prefetcher(512, kept=False)


def _filler(dtype: Any = None) -> Callable[..., Any]:
    def fill(typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _from_scalars(builder, [arguments[0]] * LANES)

        lane = value if dtype is None else dtype
        return _Vector(lane)(lane), generate

    return intrinsic(fill)


singles = _filler(types.float32)
doubles = _filler(types.float64)
# In the precision of the value itself.
repeated = _filler()


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """``vector[index]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return vector.dtype(vector, types.intp), generate


@intrinsic
def with_lane(typing: Any, vector: Any, index: Any, value: Any) -> Any:
    """A copy in which ``vector[index]`` is ``value``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.insert_element(arguments[0], arguments[2], arguments[1])

    return vector(vector, types.intp, vector.dtype), generate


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


def _ones_where(builder: Any, mask: Any) -> Any:
    """1 in the lanes whose bit is set and 0 in the others, looked up eight lanes at a time."""
    half = ir.VectorType(ir.FloatType(), 8)
    if (table := builder.module.globals.get("nbpr.ones_where")) is None:
        rows = [half([float(byte >> lane & 1) for lane in range(8)]) for byte in range(256)]
        contents = ir.ArrayType(half, 256)(rows)
        table = cgutils.global_constant(builder, "nbpr.ones_where", contents)
        table.align = 64
    places = (builder.and_(builder.lshr(mask, _INT(shift)), _INT(255)) for shift in (0, 8))
    halves = (builder.load(builder.gep(table, [_INT(0), at])) for at in places)
    return builder.shuffle_vector(*halves, ir.VectorType(_INT, LANES)(list(range(LANES))))


@intrinsic
def add_where(typing: Any, vector: Any, addend: Any, mask: Any) -> Any:
    """Add finite values in the lanes whose bit is set in ``mask``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, terms, bits = arguments
        kind = total.type
        if this_target().cpu == "x86-64-v4":
            chosen = builder.trunc(bits, ir.IntType(LANES))
            chosen = builder.bitcast(chosen, ir.VectorType(ir.IntType(1), LANES))
            return builder.select(chosen, builder.fadd(total, terms), total)
        # With no mask registers this takes half the instructions. The product is exact.
        ones = _ones_where(builder, bits)
        ones = ones if ones.type == kind else builder.fpext(ones, kind)
        name = f"llvm.fmuladd.v{LANES}f{vector.dtype.bitwidth}"
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * 3), name
        )
        return builder.call(fused, [terms, ones, total])

    return vector(vector, vector, types.uint32), generate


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
