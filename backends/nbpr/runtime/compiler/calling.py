"""Call a kernel as Python calls a built-in function, with no ``ctypes`` in between.

From a cold cache, ``ctypes`` takes as long as a small graph's sweeps. One function in machine code
serves every kernel. Its ``self`` is a ``bytes`` object with the kernel's plan.
"""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

from nbpr.runtime.compiler import packing
from nbpr.runtime.compiler.c_api import address_of, c_function, never_free
from nbpr.runtime.compiler.frames import STATUS, Signature
from nbpr.runtime.compiler.stand_ins import machine

# It takes a tuple of arguments, and returns their frame.
Builtin: TypeAlias = Callable[[tuple[Any, ...]], bytes]

# A plan has a mark, the kernel's address, the size of its frame, C functions, and how to pack.
_ENTRY, _SIZE, _NEW_BYTES, _OCCURRED, _RELEASE, _SAVE, _RESTORE, _PACKING = range(1, 9)
_FUNCTIONS = (
    "PyBytes_FromStringAndSize",
    "PyErr_Occurred",
    "Py_DecRef",
    "PyEval_SaveThread",
    "PyEval_RestoreThread",
)
_ADDRESSES = [*map(address_of, _FUNCTIONS)]
# The header of an object differs between builds of Python, but no word in it can be this.
_MARK = -2
_METH_O = 8


def call(owner: int, arguments: int) -> int:
    """A ``PyCFunction``. It packs a new frame, and runs the kernel on that without the GIL."""
    header = 0
    while machine.words_at(owner + header)[0] != _MARK:
        header += 8
    plan = machine.words_at(owner + header)
    result: int = machine.call_for_word(plan[_NEW_BYTES], (0, plan[_SIZE]))
    if not result:
        return 0
    frame = result + header
    status = packing.pack(owner + header + 8 * _PACKING, arguments, frame)
    if machine.call_for_word(plan[_OCCURRED], ()):
        machine.call_for_int(plan[_RELEASE], (result,))
        return 0
    if plan[_ENTRY] and not status:
        thread = machine.call_for_word(plan[_SAVE], ())
        status = machine.call_for_int(plan[_ENTRY], (frame,))
        machine.call_for_int(plan[_RESTORE], (thread,))
    machine.words_at(frame)[STATUS] = status
    return result


class _PyMethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


@cache
def _definition(address: int) -> _PyMethodDef:
    definition = _PyMethodDef(b"kernel", address, _METH_O, None)
    # A built-in function reads it even as the interpreter exits.
    never_free(definition)
    return definition


_new_builtin = c_function(
    "PyCFunction_NewEx",
    ctypes.py_object,
    ctypes.POINTER(_PyMethodDef),
    ctypes.py_object,
    ctypes.c_void_p,
)


def builtin_functions(caller: int, entry: int, signature: Signature) -> list[Builtin]:
    """Given the addresses of ``call`` and a kernel: one that only packs, and one that runs too."""
    rest = (8 * signature.words, *_ADDRESSES, *packing.plan(signature.parameters))
    plans = (struct.pack(f"={2 + len(rest)}q", _MARK, runs, *rest) for runs in (0, entry))
    return [_new_builtin(_definition(caller), plan, None) for plan in plans]
