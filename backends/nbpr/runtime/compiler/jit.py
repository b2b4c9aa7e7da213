"""The decorators of kernels. Numba compiles them, but is not imported to run them."""

import ctypes
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias, TypeVar, cast

from nbpr.runtime.compiler import packing, stand_ins, store
from nbpr.runtime.compiler.frames import HEADER, Frame, Signature, error_in, spelled
from nbpr.runtime.compiler.linking import link
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.compiler.stand_ins import StandIn, atomics, inline, machine, subroutine, vectors
from nbpr.runtime.compiler.targets import Target, checks_bounds, runnable_targets

__all__ = ["Kernel", "Lanes", "atomics", "inline", "kernel", "machine", "subroutine", "vectors"]

Function = TypeVar("Function", bound=Callable[..., Any])
# A SIMD value; see ``vectors``.
Lanes: TypeAlias = Any

# ctypes releases the GIL for such a call.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_EntryWithGil = ctypes.PYFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)


class Kernel(StandIn):
    """A function that Python calls. Its annotations are its signature."""

    defined: list["Kernel"] = []  # noqa: RUF012

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(lambda: stand_ins.compiler().dispatcher(function, inlined=False))
        self.function, self.address = function, 0
        # False if it had to be compiled, and no folder would take it.
        self.stored = True
        Kernel.defined.append(self)

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.function)

    def name_for(self, target: Target) -> str:
        """The name of its entry in the store, and of its function there."""
        kernel = f"{self.function.__module__}.{self.function.__name__}"
        return store.entry_name(kernel, self.signature, target, checks_bounds())

    def _code(self) -> tuple[str, bytes]:
        """The best that is shipped or cached. If there is none, compile and cache it."""
        for name in map(self.name_for, targets := runnable_targets()):
            for folder in store.folders():
                if code := store.fetch(name, folder):
                    return name, code
        from nbpr.runtime.compiler.codegen import object_code

        name, module = self.name_for(targets[0]), self.function.__module__
        bitcode = stand_ins.compiler().bitcode(self.function, self.signature)
        code = object_code(bitcode, name, targets[0])
        self.stored = any(store.keep(name, module, code, folder) for folder in store.caches())
        return name, code

    def load(self) -> None:
        if not self.address:
            with loading():
                if not self.address:
                    address = link(*self._code())
                    if self is not _packer:
                        _packer.load()
                    self._plan = packing.plan(self.signature.parameters)
                    self._frame = ctypes.c_int64 * max(self.signature.words, HEADER + 3)
                    self._entry, self.holding_gil = _Entry(address), _EntryWithGil(address)
                    self.address = address

    def pack(self, arguments: tuple[Any, ...]) -> Frame:
        """Load the kernel, and make a frame for it. The caller must keep the arguments alive."""
        if not self.address:
            self.load()
        frame = self._frame(0, 0, ctypes.addressof(self._plan), id(arguments))
        frame[HEADER + 2] = ctypes.addressof(frame)
        try:
            _packer.holding_gil(frame)
            if frame[0] >= 0:
                kind, _ = [*packing.values(self.signature.parameters)][frame[0]]
                raise TypeError(f"expected {spelled(kind)}; arrays must be contiguous and aligned")
        except (TypeError, OverflowError) as error:
            name = self.function.__qualname__
            raise TypeError(f"bad argument for the kernel {name}: {error}") from None
        return frame

    def __call__(self, *arguments: Any) -> Any:
        frame = self.pack(arguments)
        if self._entry(frame):
            raise error_in(frame)
        return self.signature.unpack(frame)


def kernel(function: Function) -> Function:
    """Mark a function that Python calls, without the GIL."""
    return cast(Function, Kernel(function))


_packer = Kernel(packing.pack)
