"""The few operations whose instructions depend on the target.

Numba compiles calls of weak placeholders, so its output suits every target. ``codegen`` then links
in one target's definitions, and inlines them.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from nbpr.base.arrays import LANES
from nbpr.runtime.compiler.targets import Target

INT, WORD, _BIT, _VOID = ir.IntType(32), ir.IntType(64), ir.IntType(1), ir.VoidType()
_SINGLES, _DOUBLES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.DoubleType(), LANES)
# All that they may need from outside the kernel.
LIBRARY_CALLS = ("sched_yield", "usleep", "SwitchToThread", "Sleep")
_FLUSH_TO_ZERO = 1 << 15
# If every call says so, LLVM emits no tables that the loader would hand to the system's unwinder.
NO_UNWINDING = ("nounwind",)


def call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    """Call a function of LLVM or of the system. A name, unlike an address, can be stored."""
    module, kind = builder.module, ir.FunctionType(returns, [value.type for value in arguments])
    function = module.globals.get(name) or ir.Function(module, kind, name)
    return builder.call(function, arguments, attrs=NO_UNWINDING)


def call_placeholder(builder: Any, name: str, *arguments: Any) -> Any:
    if f"nbpr.{name}" not in builder.module.globals:
        placeholder = _function(builder.module, name)
        placeholder.function.linkage = "weak"
        placeholder.unreachable()
    return builder.call(builder.module.globals[f"nbpr.{name}"], arguments)


def definitions(target: Target) -> Any:
    module = ir.Module()
    for name, (define, *_) in _PRIMITIVES.items():
        builder = _function(module, name)
        builder.function.attributes.add("alwaysinline")
        result = define(builder, target, *builder.function.args)
        builder.ret_void() if result is None else builder.ret(result)
    return module


def _function(module: Any, name: str) -> Any:
    _, returns, *parameters = _PRIMITIVES[name]
    function = ir.Function(module, ir.FunctionType(returns, parameters), f"nbpr.{name}")
    return ir.IRBuilder(function.append_basic_block())


def _pause(builder: Any, target: Target) -> None:
    if target.triple.startswith("x86_64"):
        call(builder, "llvm.x86.sse2.pause", _VOID)
    elif target.triple.startswith(("aarch64", "arm64")):
        call(builder, "llvm.aarch64.hint", _VOID, INT(1))


def _flush_subnormals(builder: Any, target: Target, wanted: Any) -> Any:
    # Only x86 is slow with such numbers.
    if not target.triple.startswith("x86_64"):
        return wanted
    word = builder.alloca(INT)
    pointer = builder.bitcast(word, ir.IntType(8).as_pointer())
    call(builder, "llvm.x86.sse.stmxcsr", _VOID, pointer)
    before = builder.load(word)
    flushing = builder.or_(before, INT(_FLUSH_TO_ZERO))
    keeping = builder.and_(before, INT(~_FLUSH_TO_ZERO))
    builder.store(builder.select(wanted, flushing, keeping), word)
    call(builder, "llvm.x86.sse.ldmxcsr", _VOID, pointer)
    return builder.icmp_unsigned("==", before, flushing)


def _finish_streaming(builder: Any, target: Target) -> None:
    if target.triple.startswith("x86_64"):
        call(builder, "llvm.x86.sse.sfence", _VOID)


def _cycles(builder: Any, target: Target) -> Any:
    # ARM's counter is mostly closed to user code.
    is_x86 = target.triple.startswith("x86_64")
    return call(builder, "llvm.readcyclecounter", WORD) if is_x86 else WORD(0)


def _yield_cpu(builder: Any, target: Target) -> None:
    call(builder, "SwitchToThread" if "windows" in target.triple else "sched_yield", INT)


def _sleep(builder: Any, target: Target, microseconds: Any) -> None:
    if "windows" in target.triple:
        call(builder, "Sleep", _VOID, builder.udiv(builder.add(microseconds, INT(999)), INT(1000)))
    else:
        call(builder, "usleep", INT, microseconds)


def _add_where(builder: Any, target: Target, vector: Any, addend: Any, mask: Any) -> Any:
    if target.cpu == "x86-64-v4":
        chosen = builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), ir.VectorType(_BIT, LANES))
        return builder.select(chosen, builder.fadd(vector, addend), vector)
    # With no mask registers this takes half the instructions. The product is exact.
    ones, bits = (
        builder.fpext(_ones_where(builder, mask), vector.type),
        32 << (vector.type == _DOUBLES),
    )
    return call(builder, f"llvm.fmuladd.v{LANES}f{bits}", vector.type, addend, ones, vector)


def _ones_where(builder: Any, mask: Any) -> Any:
    """1 in the lanes whose bit is set and 0 in the others, looked up eight lanes at a time."""
    half = ir.VectorType(ir.FloatType(), 8)
    if (table := builder.module.globals.get("nbpr.ones_where")) is None:
        rows = [half([float(byte >> lane & 1) for lane in range(8)]) for byte in range(256)]
        table = ir.GlobalVariable(builder.module, ir.ArrayType(half, 256), "nbpr.ones_where")
        table.initializer, table.global_constant, table.align = table.value_type(rows), True, 64
    places = (builder.and_(builder.lshr(mask, INT(shift)), INT(255)) for shift in (0, 8))
    halves = (builder.load(builder.gep(table, [INT(0), at])) for at in places)
    return builder.shuffle_vector(*halves, ir.VectorType(INT, LANES)(list(range(LANES))))


# Each has its definition, its result and its parameters.
_PRIMITIVES: dict[str, tuple[Callable[..., Any], *tuple[Any, ...]]] = {
    "pause": (_pause, _VOID),
    "flush_subnormals": (_flush_subnormals, _BIT, _BIT),
    "finish_streaming": (_finish_streaming, _VOID),
    "cycles": (_cycles, WORD),
    "yield_cpu": (_yield_cpu, _VOID),
    "sleep": (_sleep, _VOID, INT),
    "add_where.float32": (_add_where, _SINGLES, _SINGLES, _SINGLES, INT),
    "add_where.float64": (_add_where, _DOUBLES, _DOUBLES, _DOUBLES, INT),
}
