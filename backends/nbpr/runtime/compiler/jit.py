"""The decorators of kernels. Numba compiles them, but is not imported to run them.

What a kernel calls is a stand-in until then. Numba asks an object that it does not know for its
``_numba_type_``, and only at that moment is the real function or module made.
"""

import ctypes
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from nbpr.runtime.compiler import store
from nbpr.runtime.compiler.frames import Signature, error_in
from nbpr.runtime.compiler.linking import link
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.compiler.targets import this_target

__all__ = ["Kernel", "Lanes", "atomics", "inline", "kernel", "machine", "subroutine", "vectors"]

Function = TypeVar("Function", bound=Callable[..., Any])
# A SIMD value; see ``vectors``.
Lanes: TypeAlias = Any

# ctypes releases the GIL for such a call.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)


class _StandIn:
    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    @cached_property
    def _real(self) -> Any:
        return self._make()

    @property
    def _numba_type_(self) -> Any:
        return _compiler().type_of(self._real)


def _compiler() -> Any:
    from nbpr.runtime.compiler import compiling

    return compiling


def inline(function: Function) -> Function:
    """Mark a function that only kernels call, and that becomes part of them."""
    return cast(Function, _StandIn(lambda: _compiler().dispatcher(function, inlined=True)))


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call, and that is too large or too rare to inline."""
    return cast(Function, _StandIn(lambda: _compiler().dispatcher(function, inlined=False)))


if TYPE_CHECKING:
    from nbpr.runtime.compiler import atomics, machine, vectors
else:
    atomics, machine, vectors = (
        _StandIn(lambda name=name: import_module(f"nbpr.runtime.compiler.{name}"))
        for name in ("atomics", "machine", "vectors")
    )


class Kernel(_StandIn):
    """A function that Python calls. Its annotations, or those given here, are its signature."""

    defined: list["Kernel"] = []  # noqa: RUF012

    def __init__(self, function: Callable[..., Any], **annotations: Any) -> None:
        super().__init__(lambda: _compiler().dispatcher(function, inlined=False))
        self.function, self._annotations = function, annotations
        self.address = 0
        # False if it had to be compiled, and no folder would take it.
        self.stored = True
        Kernel.defined.append(self)

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.function, self._annotations)

    @property
    def _name(self) -> str:
        kernel = f"{self.function.__module__}.{self.function.__name__}"
        return store.entry_name(kernel, self.signature, this_target())

    def code(self, *folders: str) -> bytes:
        """The object file from one of the folders, or else compiled and kept in one of them."""
        name = self._name
        if found := next(filter(None, (store.fetch(name, folder) for folder in folders)), None):
            return found
        code: bytes = _compiler().machine_code(self.function, self.signature, name)
        module = self.function.__module__
        self.stored = any(store.keep(name, module, code, folder) for folder in folders)
        return code

    def load(self) -> None:
        """Make the code ready to run."""
        if not self.address:
            with loading():
                if not self.address:
                    code = store.fetch(self._name, store.SHIPPED) or self.code(*store.caches())
                    address = link(self._name, code)
                    self._entry, self.address = _Entry(address), address

    def __call__(self, *arguments: Any) -> Any:
        self.load()
        frame = self.signature.pack(arguments)
        if self._entry(frame):
            raise error_in(frame)
        return self.signature.unpack(frame)


def kernel(function: Function) -> Function:
    """Mark a function that Python calls, without the GIL."""
    return cast(Function, Kernel(function))
