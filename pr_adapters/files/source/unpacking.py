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
PARQUET = b"PAR1\x15"

# A mapping spares a copy, which for a large file takes as long as parsing it.
_MAPPED_FROM = 1 << 22
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def unpacked(path: str) -> tuple[Data, list[str]]:
    """Return the content of a local file or of standard input, and the name of its packing."""
    data = _stored(path)
    packing = _packing(data)
    if packing:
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
    if data[257:263] in (b"ustar\0", b"ustar ") or _packing(data):
        raise ValueError("this is an archive; unpack it, and give the file of edges")
    return data, [packing] if packing else []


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
    if _has_lines(mapped):
        refuse_long_lines(mapped)
    return mapped


def _drained(stream: Any) -> bytes:
    data, checked = bytearray(), 0
    while block := stream.read(1 << 20):
        data += block
        if _has_lines(data):
            checked = refuse_long_lines(data, checked)
    return bytes(data)


def _has_lines(data: Data | bytearray) -> bool:
    return data[: len(PARQUET)] != PARQUET and not _packing(data)


def _packing(data: Data | bytearray) -> str | None:
    return next(
        (name for name, (magic, _) in _PACKINGS.items() if re.match(magic, data[:10])), None
    )


def _only_member(packed: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(packed)
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise ValueError("this is a workbook or a document; save the sheet of edges as CSV")
    if len(names) > 1:
        # macOS adds hidden files to an archive, and Network Repository adds a readme.
        clutter = re.compile(r"\.|readme\b", re.IGNORECASE)
        names = [name for name in names if not clutter.match(PurePosixPath(name).name)] or names
    if len(names) != 1:
        raise ValueError(f"the zip holds {len(names)} files; unpack it, and give the file of edges")
    return archive.open(names[0])


_PACKINGS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zip": (rb"PK(?:\x03\x04|\x05\x06)", _only_member),
}
