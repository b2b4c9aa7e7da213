"""How to add an operation to Numba: its types, and the LLVM instructions that it stands for."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from numba import extending, types
from numba.core import cgutils

Intrinsic: TypeAlias = Callable[..., Any]


class Site(NamedTuple):
    """One use of an intrinsic. An argument is named by its position."""

    context: Any
    builder: Any
    signature: Any
    values: Any

    def array(self, argument: int) -> Any:
        kind = self.signature.args[argument]
        return self.context.make_array(kind)(self.context, self.builder, self.values[argument])

    def pointer(self, argument: int, *index: Any) -> Any:
        """The address of an element of an array."""
        place = self.context, self.builder, self.signature.args[argument], self.array(argument)
        return cgutils.get_item_pointer(*place, index, boundscheck=self.context.enable_boundscheck)


def intrinsic(typer: Callable[..., Any]) -> Callable[[Callable[..., Any]], Intrinsic]:
    """Mark ``emit(site, *values)``. ``typer`` makes a signature of the arguments' types."""

    def define(emit: Callable[..., Any]) -> Intrinsic:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(Site(context, builder, signature, values), *values)

        extending.type_callable(emit)(lambda _: typer)
        extending.lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return define
