"""Check a kernel's arguments and fill its frame, in machine code, straight from Python's objects.

In Python, that would cost more than a small graph's whole solve. The packer holds the GIL, and
reads only what the C interfaces of CPython and NumPy define.
"""

import sys
from collections.abc import Iterator

import numpy as np

from nbpr.runtime.compiler.c_api import address_of
from nbpr.runtime.compiler.frames import HEADER, Array, Group, Kind, spelled
from nbpr.runtime.compiler.stand_ins import inline, machine

# A plan begins with the facts of this process: positions within an object, and C functions.
_ENTRIES, _BODY, _ITEMS, _READ_INT, _READ_FLOAT, _READ_BOOL, _COMPARE, _FIRST_ENTRY = range(8)
_READERS = ("PyLong_AsLongLong", "PyFloat_AsDouble", "PyObject_IsTrue", "PyObject_RichCompareBool")
_FACTS = (object.__basicsize__ // 8, tuple.__basicsize__ // 8, *map(address_of, _READERS))
_EQUAL = 2
# Then each value has an entry. Its path is a byte for each tuple on the way to it.
_KIND, _TYPE, _LENGTH, _DTYPE, _PATH, _ENTRY_SIZE = range(6)
_GROUP, _ARRAY, _INT, _FLOAT, _BOOL = range(5)
# The words of an array's body, and the flags "contiguous and aligned". A graph's own arrays may be
# read-only, as no kernel writes to them.
_DATA, _RANK, _SHAPE, _DESCRIPTOR, _FLAGS, _C_ARRAY = 0, 1, 2, 5, 6, 0x101
_INT_SHIFT = 32 * (sys.byteorder == "big")


def values(kind: Kind, steps: bytes = b"") -> Iterator[tuple[Kind, bytes]]:
    """A value and all that are within it, with their paths."""
    yield kind, steps
    for step, member in enumerate(kind.members if isinstance(kind, Group) else (), 1):
        yield from values(member, steps + bytes([step]))


def plan(parameters: Group) -> tuple[int, ...]:
    """How to find and check each argument."""
    entries: list[int] = []
    for kind, steps in values(parameters):
        if isinstance(kind, Group):
            entries += _GROUP, id(kind.holder), len(kind.members), 0
        elif isinstance(kind, Array):
            entries += _ARRAY, id(np.ndarray), kind.rank, id(kind.dtype)
        else:
            entries += _INT + (int, float, bool).index(kind), 0, 0, 0
        entries.append(int.from_bytes(steps, "little"))
    return (len(entries) // _ENTRY_SIZE, *_FACTS, *entries)


def complaint(parameters: Group, status: int) -> str:
    """What ``pack`` meant by a status."""
    kind, _ = [*values(parameters)][~status]
    return f"expected {spelled(kind)}; arrays must be contiguous and aligned"


@inline
def pack(plan: int, arguments: int, frame: int) -> int:
    """Given three addresses, fill the frame. Return 0, or the complement of the entry at fault."""
    facts, words, used = machine.words_at(plan), machine.words_at(frame), HEADER
    for number in range(facts[_ENTRIES]):
        entry = machine.words_at(plan + 8 * (_FIRST_ENTRY + number * _ENTRY_SIZE))
        # Each tuple on the path has had its own entry, and so its check.
        value, path = arguments, entry[_PATH]
        while path:
            value, path = machine.words_at(value)[facts[_ITEMS] + path % 256 - 1], path // 256
        kind, body = entry[_KIND], machine.words_at(value + 8 * facts[_BODY])
        # A number that cannot be read leaves an exception set.
        if kind == _INT:
            words[used] = machine.call_for_word(facts[_READ_INT], (value,))
        elif kind == _FLOAT:
            real = np.float64(machine.call_for_float(facts[_READ_FLOAT], (value,)))
            words[used] = real.view(np.int64)
        elif kind == _BOOL:
            words[used] = machine.call_for_int(facts[_READ_BOOL], (value,))
        elif body[-1] != entry[_TYPE] or (kind == _GROUP and body[0] != entry[_LENGTH]):
            return ~number
        elif kind == _ARRAY:
            dtypes = body[_DESCRIPTOR], entry[_DTYPE], np.int64(_EQUAL)
            if (
                np.int32(body[_RANK] >> _INT_SHIFT) != entry[_LENGTH]
                or (body[_FLAGS] >> _INT_SHIFT) & _C_ARRAY != _C_ARRAY
                or machine.call_for_int(facts[_COMPARE], dtypes) != 1
            ):
                return ~number
            words[used] = body[_DATA]
            for axis in range(entry[_LENGTH]):
                words[used + 1 + axis] = machine.words_at(body[_SHAPE])[axis]
            used += entry[_LENGTH]
        used += kind != _GROUP
    return 0
