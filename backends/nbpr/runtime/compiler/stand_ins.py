"""What a kernel calls is a stand-in, so that Numba need not be imported until one is compiled.

Numba asks an object that it does not know for its ``_numba_type_``, and only at that moment is the
real function or module made.
"""

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar, cast

__all__ = ["StandIn", "atomics", "compiler", "inline", "machine", "subroutine", "vectors"]

Function = TypeVar("Function", bound=Callable[..., Any])


class StandIn:
    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    @cached_property
    def _real(self) -> Any:
        return self._make()

    @property
    def _numba_type_(self) -> Any:
        return compiler().type_of(self._real)


def compiler() -> Any:
    from nbpr.runtime.compiler import compiling

    return compiling


def inline(function: Function) -> Function:
    """Mark a function that only kernels call, and that becomes part of them."""
    return cast(Function, StandIn(lambda: compiler().dispatcher(function, inlined=True)))


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call, and that is too large or too rare to inline."""
    return cast(Function, StandIn(lambda: compiler().dispatcher(function, inlined=False)))


if TYPE_CHECKING:
    from nbpr.runtime.compiler import atomics, machine, vectors
else:
    atomics, machine, vectors = (
        StandIn(lambda name=name: import_module(f"nbpr.runtime.compiler.{name}"))
        for name in ("atomics", "machine", "vectors")
    )
