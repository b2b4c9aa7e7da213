"""Get the bytes of a file, through any compression, and refuse an endless line early."""

import bz2
import errno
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
from typing import Any

from nbpr.storage import is_saved_graph
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data, Mapping, Spool

LONGEST_LINE = 1_000_000
LARGEST_DOCUMENT = 500_000_000
PARQUET, MATLAB = b"PAR1\x15", b"MATLAB 5.0 MAT"

# A mapping spares a copy, which for a large file takes as long as parsing it.
_MAPPED_FROM = 1 << 22
_READ_AT_ONCE = LONGEST_LINE // 2
_DOCUMENT = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<[?!]|<graphml|<gexf|\{\s*\"|\[\s*[\[{]|graph\s*\[|Creator \""
    rb"|(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{)"
)
_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ZIP_METHODS = {9: "Deflate64", 93: "Zstandard", 95: "xz", 98: "PPMd", 99: "AES"}
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def unpacked(path: str) -> tuple[Data, list[str]]:
    """Return the content of a local file or of standard input, and the name of its packing."""
    data = _stored(path)
    packing = _packing(data) if zip_kind(data) is None else None
    if packing:
        try:
            with _PACKINGS[packing][1](as_stream(data)) as stream:
                data = _drained(stream)
        except EOFError as error:
            raise ReadingError(
                f"the {packing} data is truncated", "fetch the file again"
            ) from error
        except _DAMAGE as error:
            if getattr(error, "errno", None) == errno.ENOSPC:
                raise
            problem = f"the {packing} data is truncated, damaged or locked ({error})"
            raise ReadingError(problem) from error
    if data[257:263] in (b"ustar\0", b"ustar ") or (_packing(data) and zip_kind(data) is None):
        raise ReadingError("this is an archive", "unpack it, and give the file of edges")
    return data, [packing] if packing else []


def as_stream(data: Data) -> Any:
    """A mapping is a stream already, and would be copied."""
    if not isinstance(data, mmap.mmap):
        return io.BytesIO(data)
    data.seek(0)
    return data


def zip_kind(data: Data) -> str | None:
    """The format of a zip that is more than a packing."""
    if is_saved_graph(bytes(data[:100])):
        return "saved"
    if _packing(data) == "zip":
        with suppress(*_DAMAGE, ValueError), zipfile.ZipFile(as_stream(data)) as archive:
            if not {"[Content_Types].xml", "mimetype"}.isdisjoint(names := archive.namelist()):
                return "workbook"
            return "npz" if names and all(name.endswith(".npy") for name in names) else None
    return None


def binary_format(data: Data) -> str | None:
    starts = {PARQUET: "parquet", MATLAB: "mat", _OLD_OFFICE: "workbook"}
    return next(
        (name for start, name in starts.items() if data[: len(start)] == start), zip_kind(data)
    )


def check_size(data: Data) -> None:
    """Hold what has been read so far to the limit for its kind."""
    if _DOCUMENT.match(data[:1000]):
        _check_document(len(data))
    elif _has_lines(data):
        refuse_long_lines(data)


def _check_document(size: int) -> None:
    if size > LARGEST_DOCUMENT:
        problem = "it is XML, JSON, GML or DOT of over 500 MB"
        raise ReadingError(problem, "save the edges as a table")


def _has_lines(start: Data) -> bool:
    return not (start[:16].startswith((PARQUET, MATLAB, _OLD_OFFICE)) or _packing(start))


def refuse_long_lines(data: Data) -> None:
    start = 0
    while len(data) - start > LONGEST_LINE:
        end = start + LONGEST_LINE + 1
        last = data.rfind(b"\n", start, end)
        last = max(last, data.rfind(b"\r", max(last, start), end))
        if last < 0:
            problem = "the line is over 1 MB long, so this is not a list of edges"
            raise ReadingError(problem, line=line_at(data, start))
        start = last + 1


def line_at(data: Data, offset: int) -> int:
    """The number of the line that holds a byte."""
    line = 1
    for first in range(0, offset, _READ_AT_ONCE):
        end = min(first + _READ_AT_ONCE, offset)
        line += (run := data[first:end]).count(b"\n")
        if b"\r" in run:
            line += run.count(b"\r") - data[first : min(end + 1, offset)].count(b"\r\n")
    return line


def _stored(path: str) -> Data:
    if path == "-":
        if sys.stdin is None:
            raise ReadingError("it is closed")
        return _drained(sys.stdin.buffer)
    with open(path, "rb") as file:
        mapped = None
        # Pipes, empty files and some file systems cannot be mapped.
        with suppress(OSError, ValueError):
            mapped = Mapping(file.fileno(), 0, access=mmap.ACCESS_READ)
        if mapped is None or len(mapped) < _MAPPED_FROM:
            return _drained(file)
    check_size(mapped)
    return mapped


def _drained(stream: Any) -> Data:
    """A limit is met without reading on, as the stream may be endless."""
    spool, start, unbroken = Spool(), b"", 0
    while block := stream.read(_READ_AT_ONCE):
        spool.write(block)
        start += block[: 1000 - len(start)]
        if _DOCUMENT.match(start):
            _check_document(len(spool))
        elif _has_lines(start):
            ends = [at for at in (block.find(b"\n"), block.find(b"\r")) if at >= 0]
            if unbroken + min(ends, default=len(block)) > LONGEST_LINE:
                refuse_long_lines(spool.content())
            last = max(block.rfind(b"\n"), block.rfind(b"\r"))
            unbroken = len(block) - 1 - last + (0 if ends else unbroken)
    return bytes(spool.content()) if len(spool) < _MAPPED_FROM else spool.content()


def _packing(data: Data) -> str | None:
    return next(
        (name for name, (magic, _) in _PACKINGS.items() if re.match(magic, data[:10])), None
    )


def _only_member(packed: Any) -> Any:
    archive = zipfile.ZipFile(packed)
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if len(names) > 1:
        # macOS adds hidden files to an archive, and Network Repository adds a readme.
        clutter = re.compile(r"\.|readme\b", re.IGNORECASE)
        names = [name for name in names if not clutter.match(PurePosixPath(name).name)] or names
    if len(names) != 1:
        raise ReadingError(
            f"the zip holds {len(names)} files", "unpack it, and give the file of edges"
        )
    try:
        return archive.open(names[0])
    except NotImplementedError:
        method = archive.getinfo(names[0]).compress_type
        raise ReadingError(
            f"the zip is compressed with {_ZIP_METHODS.get(method, f'method {method}')}, "
            "which Python cannot open",
            "unpack it with another program",
        ) from None


_PACKINGS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zip": (rb"PK(?:\x03\x04|\x05\x06)", _only_member),
}
