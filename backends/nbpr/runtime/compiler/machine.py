"""Calls from a kernel to the processor and the operating system.

Functions are linked by name, not by address, so that kernels which call them can be stored.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nbpr.runtime.compiler.atomics import intrinsic

# All that a kernel may need from outside itself, beside what LLVM takes from the C library.
LIBRARY_CALLS = ("sched_yield", "usleep", "SwitchToThread", "Sleep")
_INT = ir.IntType(32)
_FLUSH_TO_ZERO = 1 << 15


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> None:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def pause(typing: Any) -> Any:
    """Tell the processor that this is a spin loop, where it has a way to be told."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        machine = builder.module.triple.partition("-")[0]
        if machine == "x86_64":
            _call(builder, "llvm.x86.sse2.pause", ir.VoidType())
        elif machine in ("aarch64", "arm64"):
            _call(builder, "llvm.aarch64.hint", ir.VoidType(), _INT(1))

    return types.void(), generate


@intrinsic
def flush_subnormals(typing: Any, wanted: Any) -> Any:
    """Set whether this thread rounds subnormal results to zero, and return whether it did.

    Only x86 is slow with such numbers, so only x86 is told.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not builder.module.triple.startswith("x86_64"):
            return arguments[0]
        word = cgutils.alloca_once(builder, _INT)
        pointer = builder.bitcast(word, cgutils.voidptr_t)
        _call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), pointer)
        before = builder.load(word)
        without = builder.and_(before, _INT(~_FLUSH_TO_ZERO))
        flushing = builder.or_(before, _INT(_FLUSH_TO_ZERO))
        builder.store(builder.select(arguments[0], flushing, without), word)
        _call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), pointer)
        return builder.icmp_unsigned("==", before, flushing)

    return types.boolean(types.boolean), generate


@intrinsic
def yield_cpu(typing: Any) -> Any:
    """Let another thread have this CPU."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _call(builder, "SwitchToThread" if sys.platform == "win32" else "sched_yield", _INT)

    return types.void(), generate


@intrinsic
def sleep(typing: Any, microseconds: Any) -> Any:
    """Leave the CPU idle for a time under a second."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        if sys.platform == "win32":
            milliseconds = builder.udiv(builder.add(arguments[0], _INT(999)), _INT(1000))
            _call(builder, "Sleep", ir.VoidType(), milliseconds)
        else:
            _call(builder, "usleep", _INT, arguments[0])

    return types.void(types.int32), generate


@intrinsic
def call(typing: Any, function: Any, pointer: Any) -> Any:
    """Call the C function at an address with one pointer, and return the int that it gives."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_INT, [cgutils.voidptr_t])
        callee = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(callee, [builder.inttoptr(arguments[1], cgutils.voidptr_t)])

    return types.int32(types.uintp, types.uintp), generate
