"""Get the bytes of a file, through any compression, and refuse an endless line early."""

import bz2
import gzip
import io
import lzma
import mmap
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any, TypeAlias

Data: TypeAlias = bytes | mmap.mmap

LONGEST_LINE = 1_000_000
LARGEST_DOCUMENT = 500_000_000
PARQUET = b"PAR1\x15"

# A mapping spares a copy, which for a large file takes as long as parsing it.
_MAPPED_FROM = 1 << 22
_DOCUMENT = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<[?!]|<graphml|<gexf|\{\s*\"|graph\s*\[|Creator \")"
)
_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ZIP_METHODS = {9: "Deflate64", 93: "Zstandard", 95: "xz", 98: "PPMd", 99: "AES"}
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def unpacked(path: str) -> tuple[Data, list[str]]:
    """Return the content of a local file or of standard input, and the name of its packing."""
    data = _stored(path)
    packing = _packing(data)
    if packing and not is_workbook(data):
        packed = io.BytesIO(data)
        try:
            with _PACKINGS[packing][1](packed) as stream:
                data = _drained(stream)
        except EOFError as error:
            raise ValueError(f"the {packing} data is truncated; fetch the file again") from error
        except _DAMAGE as error:
            raise ValueError(
                f"the {packing} data is truncated, damaged or locked ({error})"
            ) from error
    else:
        packing = None
    if data[257:263] in (b"ustar\0", b"ustar ") or (_packing(data) and not is_workbook(data)):
        raise ValueError("this is an archive; unpack it, and give the file of edges")
    return data, [packing] if packing else []


def is_workbook(data: Data) -> bool:
    """Whether this is a file of an office suite. The newer ones are zips."""
    if _packing(data) == "zip":
        with suppress(*_DAMAGE, ValueError), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())
    return data[: len(_OLD_OFFICE)] == _OLD_OFFICE


def check_size(data: Data | bytearray, start: int = 0) -> int:
    """Hold what has been read so far to the limit for its kind. Return where to resume."""
    if _DOCUMENT.match(data[:1000]):
        if len(data) > LARGEST_DOCUMENT:
            raise ValueError("it is XML, JSON or GML of over 500 MB; save the edges as a table")
        return start
    is_binary = data[:8].startswith((PARQUET, _OLD_OFFICE)) or _packing(data)
    return start if is_binary else refuse_long_lines(data, start)


def refuse_long_lines(data: Data | bytearray, start: int = 0) -> int:
    """Check the lines from the one that begins at ``start``. Return where to resume."""
    while len(data) - start > LONGEST_LINE:
        end = start + LONGEST_LINE + 1
        last = data.rfind(b"\n", start, end)
        last = max(last, data.rfind(b"\r", max(last, start), end))
        if last < 0:
            raise ValueError(
                f"line {line_at(data, start)} is over 1 MB long, so this is not a list of edges"
            )
        start = last + 1
    return start


def line_at(data: Data | bytearray, offset: int) -> int:
    """The number of the line that holds a byte."""
    before = data[:offset]
    return 1 + before.count(b"\n") + before.count(b"\r") - before.count(b"\r\n")


def _stored(path: str) -> Data:
    if path == "-":
        if sys.stdin is None:
            raise ValueError("it is closed")
        return _drained(sys.stdin.buffer)
    with open(path, "rb") as file:
        mapped = None
        # Pipes, empty files and some file systems cannot be mapped.
        with suppress(OSError, ValueError):
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        if mapped is None or len(mapped) < _MAPPED_FROM:
            return _drained(file)
    check_size(mapped)
    return mapped


def _drained(stream: Any) -> bytes:
    data, checked = bytearray(), 0
    while block := stream.read(1 << 20):
        data += block
        checked = check_size(data, checked)
    return bytes(data)


def _packing(data: Data | bytearray) -> str | None:
    return next(
        (name for name, (magic, _) in _PACKINGS.items() if re.match(magic, data[:10])), None
    )


def _only_member(packed: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(packed)
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if names and all(name.endswith(".npy") for name in names):
        raise ValueError("this is NumPy's npz, which nbpr does not read; load it in Python")
    if len(names) > 1:
        # macOS adds hidden files to an archive, and Network Repository adds a readme.
        clutter = re.compile(r"\.|readme\b", re.IGNORECASE)
        names = [name for name in names if not clutter.match(PurePosixPath(name).name)] or names
    if len(names) != 1:
        raise ValueError(f"the zip holds {len(names)} files; unpack it, and give the file of edges")
    try:
        return archive.open(names[0])
    except NotImplementedError:
        method = archive.getinfo(names[0]).compress_type
        raise ValueError(
            f"the zip is compressed with {_ZIP_METHODS.get(method, f'method {method}')}, "
            "which Python cannot open; unpack it with another program"
        ) from None


_PACKINGS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zip": (rb"PK(?:\x03\x04|\x05\x06)", _only_member),
}
