"""How a kernel's arguments cross from Python to machine code: as a frame of 64-bit words.

The kernel's annotations give the layout. A number is one word, an array is its address and its
shape, and a tuple is its members. Each argument is checked against its annotation on the way.
"""

import ctypes
import struct
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeAlias, get_args, get_origin

import numpy as np

# The words before the arguments hold the result, or the address and length of a pickled error.
HEADER = 2
_CODES = {int: "q", bool: "q", float: "d"}
_Start: Any = ctypes.c_char * 0

Frame: TypeAlias = "ctypes.Array[ctypes.c_int64]"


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
    """The kinds of a kernel's parameters and of its result."""

    def __init__(self, function: Callable[..., Any], annotations: dict[str, Any]) -> None:
        code = function.__code__
        annotations = function.__annotations__ | annotations
        names = code.co_varnames[: code.co_argcount]
        self.parameters = Group(tuple, tuple(kind_of(annotations[name]) for name in names))
        self.result: type | None = annotations.get("return")
        self._name = function.__qualname__
        self._packer = struct.Struct(f"={8 * HEADER}x{_codes(self.parameters)}")
        self.words = self._packer.size // 8
        self._frame = ctypes.c_int64 * self.words

    def __repr__(self) -> str:
        return f"{_spelled(self.parameters)} -> {self.result}"

    def pack(self, arguments: tuple[Any, ...]) -> Frame:
        """The caller must keep the arguments alive for as long as the frame is in use."""
        words: list[Any] = []
        frame = self._frame()
        try:
            _flatten(self.parameters, arguments, words)
            self._packer.pack_into(frame, 0, *words)
        except (TypeError, struct.error) as error:
            raise TypeError(f"bad argument for the kernel {self._name}: {error}") from None
        return frame

    def unpack(self, frame: Frame) -> Any:
        """The result of a call that succeeded."""
        return self.result and self.result(*struct.unpack_from(_CODES[self.result], frame))


def error_in(frame: "Frame | list[int]") -> BaseException:
    """The exception of a call that failed. Numba keeps it, pickled, in the kernel's own code."""
    import pickle

    kind, arguments, _ = pickle.loads(ctypes.string_at(frame[0], frame[1]))
    error: BaseException = kind(*arguments)
    return error


def _codes(kind: Kind) -> str:
    if isinstance(kind, Group):
        return "".join(map(_codes, kind.members))
    return "Q" + "q" * kind.rank if isinstance(kind, Array) else _CODES[kind]


def _spelled(kind: Kind) -> str:
    """The same under any version of Python and NumPy."""
    if isinstance(kind, Group):
        return f"{kind.holder.__name__}({', '.join(map(_spelled, kind.members))})"
    return f"{kind.dtype.str}[{kind.rank}]" if isinstance(kind, Array) else kind.__name__


def _flatten(group: Group, values: Any, words: list[Any]) -> None:
    if type(values) is not group.holder or len(values) != len(group.members):
        raise TypeError(f"expected {_spelled(group)}, not this {type(values).__name__}")
    for kind, value in zip(group.members, values, strict=True):
        if type(kind) is Array:
            if not (
                type(value) is np.ndarray
                and value.dtype == kind.dtype
                and value.ndim == kind.rank
                and value.flags.carray
            ):
                raise TypeError(
                    f"expected a contiguous, aligned, writable array of {kind.dtype} "
                    f"in {kind.rank} dimensions, not {value!r}"
                )
            # Three times as fast as value.ctypes.data.
            words += (ctypes.addressof(_Start.from_buffer(value)), *value.shape)
        elif type(kind) is Group:
            _flatten(kind, value, words)
        else:
            words.append(bool(value) if kind is bool and type(value) is np.bool_ else value)
