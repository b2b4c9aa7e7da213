"""From a kernel to bitcode for any target, with the C function ``int entry(int64_t *frame)``.

The flags are set here and nowhere else. Kernels run without Numba's memory manager: they cannot
allocate, and passing an array costs no atomic reference count. Fast-math stays off, because the
error bound and the reproducible bits both depend on the order of the operations.
"""

import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from types import ModuleType
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types

# Numba does not see intrinsics that are defined while it types the function that uses them.
from nbpr.runtime.compiler import atomics, calling, interrupts, machine, vectors  # noqa: F401
from nbpr.runtime.compiler.codegen import ENTRY
from nbpr.runtime.compiler.frames import HEADER, Array, Group, Kind, Signature
from nbpr.runtime.compiler.primitives import INT, WORD

_FLAGS = {"error_model": "numpy", "_nrt": False}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_NUMBERS: Any = {int: types.int64, bool: types.boolean, float: types.float64, None: types.none}


def dispatcher(function: Callable[..., Any], inlined: bool) -> Any:
    return numba.njit(**_FLAGS, **_NO_WRAPPERS, forceinline=inlined)(function)


def type_of(value: Any) -> Any:
    return types.Module(value) if isinstance(value, ModuleType) else numba.typeof(value)


def bitcode(function: Callable[..., Any], signature: Signature) -> bytes:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "nbpr has no stored machine code for this call and must compile it, "
            "but NUMBA_DISABLE_JIT is set"
        )
    _announce()
    with interrupts.delivered():
        compiler, parameters = dispatcher(function, inlined=False), _typed(signature.parameters)
        compiler.compile(_typed(signature.result)(*parameters))
        [compiled] = compiler.overloads.values()
        module = llvm.parse_assembly(_with_short_names(compiled.library.get_llvm_str()))
        entry = _plain_entry(compiled) if function is calling.call else _entry(compiled, signature)
        module.link_in(llvm.parse_assembly(str(entry)))
        return bytes(module.as_bitcode())


def _with_short_names(assembly: str) -> str:
    """LLVM's parser cuts local names at 1,024 characters, and merges blocks that then agree."""
    numbers: dict[str, int] = {}
    return re.sub(
        r"(?m)(?:^|(?<=%))[-\w$.]{1000,}",
        lambda name: f"nbpr.long.{numbers.setdefault(name[0], len(numbers))}",
        assembly,
    )


@cache
def _announce() -> None:
    if sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty():
        print("nbpr: compiling for this processor; later runs will not wait", file=sys.stderr)


def _typed(kind: Kind | None) -> Any:
    if isinstance(kind, Group):
        return types.BaseTuple.from_types([*map(_typed, kind.members)], kind.holder)
    if isinstance(kind, Array):
        return types.Array(numba.from_dtype(kind.dtype), kind.rank, "C")
    return _NUMBERS[kind]


def _begin_entry(compiled: Any, returns: Any, parameters: list[Any]) -> Any:
    module = compiled.target_context.create_module(ENTRY)
    function = ir.Function(module, ir.FunctionType(returns, parameters), ENTRY)
    return ir.IRBuilder(function.append_basic_block())


def _call(compiled: Any, builder: Any, arguments: Any) -> Any:
    """Return Numba's status, and the result."""
    return compiled.target_context.call_internal_no_propagate(
        builder, compiled.fndesc, compiled.signature, arguments
    )


def _plain_entry(compiled: Any) -> Any:
    """With no frame, for a function of words that cannot raise."""
    builder = _begin_entry(compiled, WORD, [WORD] * len(compiled.signature.args))
    builder.ret(_call(compiled, builder, builder.function.args)[1])
    return builder.module


def _entry(compiled: Any, signature: Signature) -> Any:
    context, builder = compiled.target_context, _begin_entry(compiled, INT, [WORD.as_pointer()])
    slots = (builder.gep(builder.function.args[0], [WORD(at)]) for at in count())
    _, *header = [next(slots) for _ in range(HEADER)]
    words = map(builder.load, slots)
    arguments = [_unpacked(context, builder, kind, words) for kind in compiled.signature.args]
    status, result = _call(compiled, builder, arguments)
    with builder.if_then(status.is_error):
        error = builder.load(status.excinfoptr)
        builder.store(builder.ptrtoint(builder.extract_value(error, 0), WORD), header[0])
        builder.store(builder.zext(builder.extract_value(error, 1), WORD), header[1])
        builder.ret(INT(1))
    if isinstance(signature.result, Group):
        for at, slot in enumerate(header):
            builder.store(_packed(builder, builder.extract_value(result, at)), slot)
    elif signature.result is not None:
        builder.store(_packed(builder, result), header[0])
    builder.ret(INT(0))
    return builder.module


def _packed(builder: Any, number: Any) -> Any:
    return (builder.zext if number.type == ir.IntType(1) else builder.bitcast)(number, WORD)


def _unpacked(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Build a value of a Numba type from the next words of the frame."""
    if isinstance(kind, types.BaseTuple):
        members = [_unpacked(context, builder, member, words) for member in kind]
        return context.make_tuple(builder, kind, members)
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", next(words), WORD(0))
    if not isinstance(kind, types.Array):
        return context.cast(builder, next(words), types.int64, kind)
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape = [_unpacked(context, builder, types.intp, words) for _ in range(kind.ndim)]
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [context.get_constant(types.intp, size)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
