"""A SIMD value for kernels: ``LANES`` floats that are computed side by side.

These are LLVM's generic vectors, which it lowers to whatever the host has: AVX-512, AVX2, NEON
or scalars. Lanes never mix except in ``total``, in a fixed order, so all hosts round alike.
"""

import operator
import sys
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from nbpr.base.arrays import CACHE_LINE, LANES
from nbpr.runtime.compiler.intrinsics import Intrinsic, Site, intrinsic
from nbpr.runtime.compiler.primitives import INT, WORD, call, call_placeholder

_INDEX = types.intp


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"nbpr.Vector({dtype})")


@extending.register_model(_Vector)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _lanes_pointer(site: Site, argument: int, index: Any) -> Any:
    """The address of ``array[index : index + LANES]``."""
    if site.context.enable_boundscheck:
        site.pointer(argument, site.builder.add(index, WORD(LANES - 1)))
    pointer = site.pointer(argument, index)
    return site.builder.bitcast(pointer, ir.VectorType(pointer.type.pointee, LANES).as_pointer())


def _from_scalars(site: Site, scalars: list[Any]) -> Any:
    vector = ir.VectorType(scalars[0].type, LANES)(ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = site.builder.insert_element(vector, scalar, INT(lane))
    return vector


def _elements(site: Site, indices: Iterable[Any], *rest: Any) -> Any:
    # Scalar loads: the gather instruction is no faster on AMD, and slow on patched Intel.
    return _from_scalars(site, [site.builder.load(site.pointer(0, at, *rest)) for at in indices])


def _spaced(site: Site, first: Any, stride: Any) -> list[Any]:
    return [site.builder.add(first, site.builder.mul(stride, WORD(lane))) for lane in range(LANES)]


@intrinsic(lambda array, index: _Vector(array.dtype)(array, _INDEX))
def load(site: Site, array: Any, index: Any) -> Any:
    """``array[index : index + LANES]``, of a contiguous array."""
    return site.builder.load(_lanes_pointer(site, 0, index), align=4)


@intrinsic(lambda array, index, vector: types.void(array, _INDEX, _Vector(array.dtype)))
def store(site: Site, array: Any, index: Any, vector: Any) -> None:
    """``array[index : index + LANES] = vector``, of a contiguous array."""
    site.builder.store(vector, _lanes_pointer(site, 0, index), align=4)


@intrinsic(lambda array, index, vector: types.void(array, _INDEX, _Vector(array.dtype)))
def stream(site: Site, array: Any, index: Any, vector: Any) -> None:
    """``store`` past the caches, to the start of a cache line. See ``machine.finish_streaming``."""
    stored = site.builder.store(vector, _lanes_pointer(site, 0, index), align=CACHE_LINE)
    stored.set_metadata("nontemporal", site.builder.module.add_metadata([INT(1)]))


@intrinsic(lambda array, index, stride: _Vector(array.dtype)(array, _INDEX, _INDEX))
def load_apart(site: Site, array: Any, index: Any, stride: Any) -> Any:
    """``array[index::stride][:LANES]``."""
    return _elements(site, _spaced(site, index, stride))


@intrinsic(lambda array, index: _Vector(array.dtype)(array, _INDEX))
def column(site: Site, array: Any, index: Any) -> Any:
    """``array[:LANES, index]``."""
    return _elements(site, map(WORD, range(LANES)), index)


@intrinsic(lambda array, indices, index: _Vector(array.dtype)(array, indices, _INDEX))
def gather(site: Site, array: Any, indices: Any, index: Any) -> Any:
    """``array[indices[index : index + LANES]]``, for indices of 32 bits."""
    # Loads are what limits a gather, so one load fetches two indices.
    builder, found = site.builder, list[Any]()
    pairs = builder.bitcast(_lanes_pointer(site, 1, index), WORD.as_pointer())
    for at in range(LANES // 2):
        pair = builder.load(builder.gep(pairs, [INT(at)]), align=4)
        halves = builder.and_(pair, WORD(2**32 - 1)), builder.lshr(pair, WORD(32))
        found += halves if sys.byteorder == "little" else halves[::-1]
    return _elements(site, found)


@intrinsic(
    lambda array, indices, index, stride: _Vector(array.dtype)(array, indices, *[_INDEX] * 2)
)
def gather_apart(site: Site, array: Any, indices: Any, index: Any, stride: Any) -> Any:
    """``array[indices[index::stride][:LANES]]``, for unsigned indices."""
    found = (site.builder.load(site.pointer(1, at)) for at in _spaced(site, index, stride))
    return _elements(site, [site.builder.zext(at, WORD) for at in found])


def _prefetcher(distance: int, kept: bool = True) -> Intrinsic:
    @intrinsic(lambda array, index: types.void(array, _INDEX))
    def prefetch(site: Site, array: Any, index: Any) -> None:
        ahead = site.builder.gep(site.array(0).data, [site.builder.add(index, WORD(distance))])
        pointer = site.builder.bitcast(ahead, cgutils.voidptr_t)
        # For reading, as data, into every level of the cache or only the nearest.
        call(
            site.builder, "llvm.prefetch.p0", ir.VoidType(), pointer, INT(0), INT(3 * kept), INT(1)
        )

    return prefetch


# Start loading ``array[index]``, or what follows it in a stream. Neither can fault, even past the
# end. A sweep reads a dozen streams at once, more than the processor's prefetcher keeps up with.
prefetch_at, prefetch = _prefetcher(0), _prefetcher(256)
# For a stream that is larger than the cache, and should not drive out what is read again.
prefetch_once = _prefetcher(512, kept=False)


def _filler(dtype: Any) -> Intrinsic:
    fill = intrinsic(lambda value: _Vector(dtype or value)(dtype or value))
    return fill(lambda site, value: _from_scalars(site, [value] * LANES))


def _convert(site: Site, vector: Any) -> Any:
    kind = site.context.get_value_type(result := site.signature.return_type)
    if isinstance(vector.type.element, ir.IntType):
        return site.builder.sitofp(vector, kind)
    resize = site.builder.fpext if result.dtype == types.float64 else site.builder.fptrunc
    return resize(vector, kind)


def _lane_by_lane(site: Site, function: str, vector: Any) -> Any:
    name = f"llvm.{function}.v{LANES}f{site.signature.return_type.dtype.bitwidth}"
    return call(site.builder, name, vector.type, vector)


# The same value in every lane: as float32, as float64, or in its own precision.
singles, doubles, repeated = map(_filler, (types.float32, types.float64, None))
# A vector in float64, in float32, or in the precision of another.
widen = intrinsic(lambda vector: _Vector(types.float64))(lambda site, of: _convert(site, of))
narrow = intrinsic(lambda vector: _Vector(types.float32))(lambda site, of: _convert(site, of))
like = intrinsic(lambda other, vector: other)(lambda site, _, of: _convert(site, of))
magnitude = intrinsic(lambda vector: vector)(lambda site, of: _lane_by_lane(site, "fabs", of))
root = intrinsic(lambda vector: vector)(lambda site, of: _lane_by_lane(site, "sqrt", of))


@intrinsic(lambda vector, other: vector(vector, vector))
def maximum(site: Site, vector: Any, other: Any) -> Any:
    """Where ``other`` is NaN, it is passed over."""
    return site.builder.select(site.builder.fcmp_ordered(">", other, vector), other, vector)


@intrinsic(lambda vector: types.boolean)
def is_wide(site: Site, vector: Any) -> Any:
    return ir.IntType(1)(int(vector.type.element == ir.DoubleType()))


@intrinsic(lambda vector, index: vector.dtype(vector, _INDEX))
def lane(site: Site, vector: Any, index: Any) -> Any:
    return site.builder.extract_element(vector, index)


@intrinsic(lambda vector, addend, mask: vector(vector, vector, types.uint32))
def add_where(site: Site, vector: Any, addend: Any, mask: Any) -> Any:
    """Add finite values in the lanes whose bit is set in ``mask``."""
    name = f"add_where.{site.signature.return_type.dtype}"
    return call_placeholder(site.builder, name, vector, addend, mask)


@intrinsic(lambda vector: vector.dtype)
def total(site: Site, vector: Any) -> Any:
    """The sum of the lanes, by repeated halving."""
    width = LANES
    while width := width // 2:
        lower, upper = (
            site.builder.shuffle_vector(vector, vector, ir.VectorType(INT, width)(list(lanes)))
            for lanes in (range(width), range(width, 2 * width))
        )
        vector = site.builder.fadd(lower, upper)
    return site.builder.extract_element(vector, INT(0))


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
