"""An uncompressed ``.npz`` whose arrays can be mapped: each begins a cache line of the file."""

import io
import json
import mmap
import os
import struct
import zipfile
from contextlib import suppress
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from nbpr.base.arrays import CACHE_LINE, Flags, for_kernels
from nbpr.runtime.memory import check_disk
from nbpr.storage import FilePath, is_saved_graph
from nbpr.storage.checksum import crc32

_WRITTEN_AT_ONCE = 1 << 20
# Of a member's local header: the lengths of the two fields that lie between it and the data.
_LOCAL_HEADER = struct.Struct("<26x2H")
_LONGEST_HEADER = 4096


class Damaged(ValueError):
    def __init__(self, problem: str) -> None:
        super().__init__(f"the saved graph is damaged: {problem}; save or fetch it again")


class Writer:
    def __init__(self, file: BinaryIO, path: FilePath) -> None:
        self._file, self._path, self._zip = file, path, zipfile.ZipFile(file, "w")
        self._written: dict[int, tuple[str, NDArray[Any]]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._written.clear()
        with suppress(*(OSError, ValueError) if failure else ()):
            self._zip.close()

    def reserve(self, size: float) -> None:
        """Fail now, if so many more bytes will not fit."""
        check_disk(os.path.dirname(os.path.realpath(self._path)), size)

    def add_json(self, name: str, value: Any) -> None:
        self._zip.writestr(zipfile.ZipInfo(name), json.dumps(value, indent=1))

    def add(self, name: str, array: NDArray[Any]) -> NDArray[Any]:
        """Write a flat array, and return it as mapped from the file."""
        array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        with self._zip.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
            member.write(_header(array, self._file.tell()))
            start, data = self._file.tell(), array.view(np.uint8).data
            for first in range(0, len(data), _WRITTEN_AT_ONCE):
                member.write(data[first : first + _WRITTEN_AT_ONCE])
        self._file.flush()
        mapped = _native(_mapped(self._file)[start : start + array.nbytes].view(array.dtype))
        self._written[id(mapped)] = name, mapped
        return mapped

    def name_of(self, array: NDArray[Any]) -> str | None:
        """For an array that ``add`` returned."""
        return self._written.get(id(array), (None,))[0]

    def checksums(self) -> dict[str, int]:
        return {member.filename: member.CRC for member in self._zip.infolist()}


def _header(array: NDArray[Any], offset: int) -> bytes:
    """NumPy would pad it to a cache line of the member, not of the file."""
    magic, facts = npy.magic(1, 0), repr(npy.header_data_from_array_1_0(array)).encode()
    facts += b" " * (-(offset + len(magic) + 3 + len(facts)) % CACHE_LINE) + b"\n"
    return magic + len(facts).to_bytes(2, "little") + facts


def _mapped(file: BinaryIO) -> Flags:
    return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)


def _native(array: NDArray[Any]) -> NDArray[Any]:
    return for_kernels(array.astype(array.dtype.newbyteorder("="), copy=False))


class Reader:
    """No array may be used until ``verify`` has passed."""

    def __init__(self, file: BinaryIO) -> None:
        if not file.seekable():
            raise ValueError("a saved graph is mapped, so it must be a regular file")
        is_ours = is_saved_graph(file.read(100))
        try:
            with zipfile.ZipFile(file) as archive:
                self._members = {member.filename: member for member in archive.infolist()}
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            if is_ours:
                raise Damaged("it is truncated, or its directory is broken") from error
            self._members = {}
        self._bytes = _mapped(file) if self._members else np.empty(0, np.uint8)
        self.is_ours = is_ours

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def _content(self, name: str) -> Flags:
        if name not in self._members:
            raise Damaged(f"it lacks {name}")
        member = self._members[name]
        if member.compress_type != zipfile.ZIP_STORED:
            raise Damaged(f"{name} is compressed, and cannot be mapped")
        start = member.header_offset + _LOCAL_HEADER.size
        if _LOCAL_HEADER.size <= start <= len(self._bytes):
            start += sum(_LOCAL_HEADER.unpack_from(self._bytes.data, member.header_offset))
        if not 0 < start <= len(self._bytes) - member.file_size:
            raise Damaged(f"{name} lies outside the file")
        return self._bytes[start : start + member.file_size]

    def _check(self, name: str) -> None:
        if crc32(self._content(name)) != self._members[name].CRC:
            raise Damaged(f"{name} does not match its checksum")

    def verify(self, share: int, shares: int) -> None:
        by_size = sorted(self._members, key=lambda name: -self._members[name].file_size)
        for name in by_size[share::shares]:
            self._check(name)

    def checksums(self) -> dict[str, int]:
        return {name: member.CRC for name, member in self._members.items()}

    def json(self, name: str) -> dict[str, Any]:
        self._check(name)
        with suppress(ValueError, RecursionError):
            if isinstance(value := json.loads(self._content(name).tobytes()), dict):
                return value
        raise Damaged(f"{name} is no JSON object")

    def array(
        self, name: str, dtype: DTypeLike | None = None, size: int | None = None
    ) -> NDArray[Any]:
        """A flat array of numbers, which must have the type and the size if they are given."""
        content = self._content(f"{name}.npy")
        header = io.BytesIO(content[:_LONGEST_HEADER].tobytes())
        try:
            npy.read_magic(header)
            [count], _, kind = npy.read_array_header_1_0(header)
            array = _native(content[header.tell() :].view(kind))
        except Exception as error:
            raise Damaged(f"{name}.npy is no flat array of numbers") from error
        is_of_type = array.dtype.kind in "iuf" if dtype is None else array.dtype == dtype
        if not is_of_type or len(array) != count or size not in (None, count):
            raise Damaged(f"{name}.npy has the wrong type or length")
        return array
