"""How a kernel's arguments cross from Python to machine code: as a frame of 64-bit words.

The kernel's annotations give the layout. A number is one word, an array is its address and its
shape, and a tuple is its members.
"""

import ctypes
import struct
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeAlias, get_args, get_origin

import numpy as np

# Before the arguments is a status: 0, 1 if the kernel raised, or negative if it got bad arguments.
# Two more words hold the results, or the address and length of a pickled error.
STATUS, HEADER = 0, 3
_CODES = {int: "q", bool: "?7x", float: "d"}


class Array(NamedTuple):
    dtype: np.dtype[Any]
    rank: int


class Group(NamedTuple):
    """A tuple, named or plain."""

    holder: Any
    members: tuple["Kind", ...]


Kind: TypeAlias = type | Array | Group


def kind_of(annotation: Any) -> Kind:
    """An array has one dimension, unless ``Annotated`` gives a rank; it may give a dtype too."""
    if annotation in (int, bool, float):
        return annotation  # type: ignore[no-any-return]
    if hasattr(annotation, "_fields"):
        return Group(annotation, tuple(map(kind_of, annotation.__annotations__.values())))
    if get_origin(annotation) is tuple:
        return Group(tuple, tuple(map(kind_of, get_args(annotation))))
    element, *notes = get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
    while get_args(element):
        element = get_args(element)[-1]
    dtype = next((note for note in notes if isinstance(note, np.dtype)), element)
    return Array(np.dtype(dtype), next((note for note in notes if isinstance(note, int)), 1))


class Signature:
    def __init__(self, function: Callable[..., Any]) -> None:
        annotations = dict(function.__annotations__)
        result = annotations.pop("return", None)
        self.result: Kind | None = result and kind_of(result)
        self.parameters = Group(tuple, tuple(map(kind_of, annotations.values())))
        self.outcome = struct.Struct(f"=q{_codes(self.result) if self.result else ''}")
        """Unpacks the status and the results."""
        if self.outcome.size > 8 * HEADER:
            raise TypeError(f"the kernel {function.__name__} returns more than two numbers")
        self.words = HEADER + struct.calcsize(f"={_codes(self.parameters)}") // 8

    def __repr__(self) -> str:
        return f"{spelled(self.parameters)} -> {self.result and spelled(self.result)}"


def error_in(frame: Any) -> BaseException:
    """The exception of a kernel that raised. Numba keeps it, pickled, in the kernel's own code."""
    import pickle

    kind, arguments, _ = pickle.loads(ctypes.string_at(*struct.unpack_from("=8x2q", frame)))
    error: BaseException = kind(*arguments)
    return error


def _codes(kind: Kind) -> str:
    if isinstance(kind, Group):
        return "".join(map(_codes, kind.members))
    return "Q" + "q" * kind.rank if isinstance(kind, Array) else _CODES[kind]


def spelled(kind: Kind) -> str:
    """The same under any version of Python and NumPy."""
    if isinstance(kind, Group):
        return f"{kind.holder.__name__}({', '.join(map(spelled, kind.members))})"
    return f"{kind.dtype.str}[{kind.rank}]" if isinstance(kind, Array) else kind.__name__
