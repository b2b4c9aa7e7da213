"""The decorators of kernels. Numba compiles them, but is not imported to run them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias, TypeVar, cast

from nbpr.runtime.compiler import stand_ins, store
from nbpr.runtime.compiler.calling import builtin_functions, call
from nbpr.runtime.compiler.frames import STATUS, Signature, error_in
from nbpr.runtime.compiler.linking import link
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.compiler.packing import complaint
from nbpr.runtime.compiler.stand_ins import StandIn, atomics, inline, machine, subroutine, vectors
from nbpr.runtime.compiler.targets import Target, checks_bounds, runnable_targets

__all__ = ["Kernel", "Lanes", "atomics", "inline", "kernel", "machine", "subroutine", "vectors"]

Function = TypeVar("Function", bound=Callable[..., Any])
# A SIMD value; see ``vectors``.
Lanes: TypeAlias = Any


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
                    if self is not _caller:
                        _caller.load()
                        self._pack, self._run = builtin_functions(
                            _caller.address, address, self.signature
                        )
                    self.address = address

    def pack(self, arguments: tuple[Any, ...]) -> bytes:
        """Load the kernel, and make a frame for it. The caller must keep the arguments alive."""
        self.load()
        try:
            frame = self._pack(arguments)
        except (TypeError, OverflowError) as error:
            raise self._bad_argument(error) from None
        self.result_in(frame)
        return frame

    def __call__(self, *arguments: Any) -> Any:
        if not self.address:
            self.load()
        try:
            frame = self._run(arguments)
        except (TypeError, OverflowError) as error:
            raise self._bad_argument(error) from None
        return self.result_in(frame)

    def result_in(self, frame: Any) -> Any:
        """Or raise what went wrong."""
        outcome = self.signature.outcome.unpack_from(frame)
        if (status := outcome[STATUS]) < 0:
            raise self._bad_argument(complaint(self.signature.parameters, status))
        if status:
            raise error_in(frame)
        return outcome[1:] if len(outcome) > 2 else self.signature.result and outcome[1]

    def _bad_argument(self, problem: object) -> TypeError:
        return TypeError(f"bad argument for the kernel {self.function.__qualname__}: {problem}")


def kernel(function: Function) -> Function:
    """Mark a function that Python calls, without the GIL."""
    return cast(Function, Kernel(function))


_caller = Kernel(call)
