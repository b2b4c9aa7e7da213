"""Calls from a kernel to the processor and the operating system."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nbpr.runtime.compiler.intrinsics import INT, WORD, Intrinsic, Site, intrinsic

# All that a kernel may need from outside itself, beside what LLVM takes from the C library.
LIBRARY_CALLS = ("sched_yield", "usleep", "SwitchToThread", "Sleep")
_FLUSH_TO_ZERO = 1 << 15


@intrinsic(lambda: types.void())
def pause(site: Site) -> None:
    """Tell the processor that this is a spin loop, where it has a way to be told."""
    if site.builder.module.triple.startswith("x86_64"):
        site.call("llvm.x86.sse2.pause", ir.VoidType())
    elif site.builder.module.triple.startswith(("aarch64", "arm64")):
        site.call("llvm.aarch64.hint", ir.VoidType(), INT(1))


@intrinsic(lambda wanted: types.boolean(types.boolean))
def flush_subnormals(site: Site, wanted: Any) -> Any:
    """Set whether this thread rounds subnormal results to zero, and return whether it did."""
    # Only x86 is slow with such numbers.
    if not (builder := site.builder).module.triple.startswith("x86_64"):
        return wanted
    word = cgutils.alloca_once(builder, INT)
    pointer = builder.bitcast(word, cgutils.voidptr_t)
    site.call("llvm.x86.sse.stmxcsr", ir.VoidType(), pointer)
    before = builder.load(word)
    flushing = builder.or_(before, INT(_FLUSH_TO_ZERO))
    keeping = builder.and_(before, INT(~_FLUSH_TO_ZERO))
    builder.store(builder.select(wanted, flushing, keeping), word)
    site.call("llvm.x86.sse.ldmxcsr", ir.VoidType(), pointer)
    return builder.icmp_unsigned("==", before, flushing)


@intrinsic(lambda: types.void())
def yield_cpu(site: Site) -> None:
    site.call("SwitchToThread" if sys.platform == "win32" else "sched_yield", INT)


@intrinsic(lambda microseconds: types.void(types.int32))
def sleep(site: Site, microseconds: Any) -> None:
    """Leave the CPU idle for a time under a second."""
    if sys.platform == "win32":
        rounded_up = site.builder.add(microseconds, INT(999))
        site.call("Sleep", ir.VoidType(), site.builder.udiv(rounded_up, INT(1000)))
    else:
        site.call("usleep", INT, microseconds)


def _caller(returns: Any) -> Intrinsic:
    @intrinsic(lambda function, words: returns(types.int64, words))
    def call(site: Site, function: Any, words: Any) -> Any:
        values = cgutils.unpack_tuple(site.builder, words)
        kind = ir.FunctionType(site.context.get_value_type(returns), [WORD] * len(values))
        return site.builder.call(site.builder.inttoptr(function, kind.as_pointer()), values)

    return call


# Call the C function at an address, with a tuple of addresses or integers.
call_for_int, call_for_word = _caller(types.int32), _caller(types.int64)
call_for_float = _caller(types.float64)


@intrinsic(lambda address: types.CPointer(types.int64)(types.int64))
def words_at(site: Site, address: Any) -> Any:
    """A pointer to 64-bit words, which can be indexed. Nothing is checked."""
    return site.builder.inttoptr(address, WORD.as_pointer())
