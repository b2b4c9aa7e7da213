"""Turn text in any encoding into UTF-8, the one encoding that the readers see."""

import codecs
import re
from typing import NamedTuple

import numpy as np

from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import check_size, line_at

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_SIGNS = {
    "UTF-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "UTF-16": rb"\xff\xfe|\xfe\xff",
    "UTF-8": rb"\xef\xbb\xbf",
    "UTF-16-LE": rb"(?:[^\0]\0){3}",
    "UTF-16-BE": rb"(?:\0[^\0]){3}",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["'](?!utf)([-\w.]+)""", re.IGNORECASE)
_ADVICE = "mend it or give its --encoding, such as cp1250, cp1251, cp1252, gbk or shift_jis"
_ASSUMED = "Windows-1252 assumed"
_CHECKED_AT_ONCE = 1 << 18


class Decoded(NamedTuple):
    """UTF-8, with no byte-order mark."""

    data: Data
    notes: list[str]
    doubts: list[str]


def as_utf8(data: Data, encoding: str | None) -> Decoded:
    signed = (name for name, sign in _SIGNS.items() if re.match(sign, data[:6]))
    if encoding := encoding or next(signed, None) or _declared(data):
        data = _recoded(data, encoding)
    if (stray := _first_stray_byte(data)) is None:
        return Decoded(data, [encoding] if encoding and encoding != "UTF-8" else [], [])
    line = line_at(data, stray)
    if not _looks_western(data):
        raise ReadingError("the line is not UTF-8", _ADVICE, line)
    doubt = f"line {line} is not UTF-8, so {_ASSUMED}; give --encoding cp1252, or the right one"
    return Decoded(_recoded(data, "cp1252"), [_ASSUMED], [doubt])


def _declared(data: Data) -> str | None:
    if not (declared := _DECLARED.match(data[:200])):
        return None
    try:
        "".encode(name := declared[1].decode())
    except (LookupError, UnicodeError):
        raise ReadingError(f"it declares the unknown encoding {name!r}", _ADVICE, 1) from None
    return name


def _first_stray_byte(data: Data) -> int | None:
    """Where the text first fails to be UTF-8. One pass, as it may be larger than memory."""
    decoder, stray = codecs.getincrementaldecoder("utf-8")(), None
    for first in range(0, len(data), _CHECKED_AT_ONCE):
        run, held = data[first : first + _CHECKED_AT_ONCE], len(decoder.getstate()[0])
        if (nul := run.find(b"\0")) >= 0:
            raise ReadingError(
                "the line holds a NUL byte, so the file is damaged, "
                "in a binary format that nbpr does not read, or in need of --encoding",
                line=line_at(data, first + nul),
            )
        if stray is None and (held or not run.isascii()):
            try:
                decoder.decode(run, final=first + len(run) == len(data))
            except UnicodeDecodeError as error:
                stray = first - held + error.start
    return stray


def _looks_western(data: Data) -> bool:
    """Western text has lone accents. Other scripts have runs, and a mixed file has some UTF-8."""
    high = np.frombuffer(data, np.uint8) > 127
    return str(data, "utf-8", "ignore").isascii() and not (high[2:] & high[1:-1] & high[:-2]).any()


def _recoded(data: Data, encoding: str) -> bytes:
    try:
        text = str(data, encoding).encode()
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace").encode()
        line = line_at(before, len(before))
        raise ReadingError(f"the line is not {encoding} ({error.reason})", _ADVICE, line) from None
    check_size(text)
    # Files that were joined end to end keep a mark at each seam.
    return text.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
