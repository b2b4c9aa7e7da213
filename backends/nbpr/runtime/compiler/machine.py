"""Calls from a kernel to the processor and the operating system."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nbpr.runtime.compiler.intrinsics import Intrinsic, Site, intrinsic
from nbpr.runtime.compiler.primitives import NO_UNWINDING, WORD, call_placeholder


@intrinsic(lambda: types.void())
def pause(site: Site) -> None:
    """Tell the processor that this is a spin loop, where it has a way to be told."""
    call_placeholder(site.builder, "pause")


@intrinsic(lambda wanted: types.boolean(types.boolean))
def flush_subnormals(site: Site, wanted: Any) -> Any:
    """Set whether this thread rounds subnormal results to zero, and return whether it did."""
    return call_placeholder(site.builder, "flush_subnormals", wanted)


@intrinsic(lambda: types.void())
def finish_streaming(site: Site) -> None:
    """Order the earlier ``vectors.stream``s like ordinary stores, so that a barrier shows them."""
    call_placeholder(site.builder, "finish_streaming")


@intrinsic(lambda: types.int64())
def cycles(site: Site) -> Any:
    """The time in nominal cycles on x86, and 0 elsewhere."""
    return call_placeholder(site.builder, "cycles")


@intrinsic(lambda: types.void())
def yield_cpu(site: Site) -> None:
    call_placeholder(site.builder, "yield_cpu")


@intrinsic(lambda microseconds: types.void(types.int32))
def sleep(site: Site, microseconds: Any) -> None:
    """Leave the CPU idle for a time under a second."""
    call_placeholder(site.builder, "sleep", microseconds)


def _caller(returns: Any) -> Intrinsic:
    @intrinsic(lambda function, words: returns(types.int64, words))
    def call(site: Site, function: Any, words: Any) -> Any:
        values = cgutils.unpack_tuple(site.builder, words)
        kind = ir.FunctionType(site.context.get_value_type(returns), [WORD] * len(values))
        pointer = site.builder.inttoptr(function, kind.as_pointer())
        return site.builder.call(pointer, values, attrs=NO_UNWINDING)

    return call


# Call the C function at an address, with a tuple of addresses or integers.
call_for_int, call_for_word = _caller(types.int32), _caller(types.int64)
call_for_float = _caller(types.float64)


@intrinsic(lambda address: types.CPointer(types.int64)(types.int64))
def words_at(site: Site, address: Any) -> Any:
    """A pointer to 64-bit words, which can be indexed. Nothing is checked."""
    return site.builder.inttoptr(address, WORD.as_pointer())
