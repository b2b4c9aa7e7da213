"""The compile flags, set here and nowhere else.

Kernels release the GIL, and run without Numba's memory manager: they cannot allocate, and
passing an array costs no atomic reference count. Fast-math stays off, because the error bound
and the reproducible bits both depend on the order of the operations.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy.ma  # noqa: F401  Numba would import it at the first call, when a fork does not wait.
from numba import extending

from nbpr.runtime.compiler import interrupts
from nbpr.runtime.compiler.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

if numba.config.DISABLE_JIT:
    raise RuntimeError("nbpr needs Numba's compiler for this graph, but NUMBA_DISABLE_JIT is set")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it in the disk cache."""
    dispatcher = numba.njit(**_FLAGS)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = interrupts.delivered()(dispatcher.compile)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_FLAGS, forceinline=True, no_cpython_wrapper=True)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define an operation in LLVM's own terms, for kernels to call."""
    return cast(Callable[..., Any], extending.intrinsic(definition))


def compile_for(dispatcher: Any, arguments: tuple[Any, ...]) -> None:
    """Compile a kernel now, on this thread, if it never was; a team's kernel has one signature.

    On a worker, Ctrl-C could not stop the compiler, and the interpreter might exit beneath it.
    """
    if not dispatcher.overloads:
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
