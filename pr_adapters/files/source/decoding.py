"""Turn text in any encoding into UTF-8, the one encoding that the readers see."""

import codecs
import re

import numpy as np

from pr_adapters.files.source.unpacking import Data, check_size, line_at

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_SIGNS = {
    "UTF-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "UTF-16": rb"\xff\xfe|\xfe\xff",
    "UTF-8": rb"\xef\xbb\xbf",
    "UTF-16-LE": rb"(?:[^\0]\0){3}",
    "UTF-16-BE": rb"(?:\0[^\0]){3}",
}
_ADVICE = "give its --encoding, such as cp1250, cp1251, cp1252, gbk or shift_jis"


def as_utf8(data: Data, encoding: str | None) -> tuple[Data, list[str]]:
    """Return the text with no byte-order mark, and a note of its encoding unless that is UTF-8."""
    encoding = encoding or next(
        (name for name, sign in _SIGNS.items() if re.match(sign, data[:6])), None
    )
    notes = []
    if encoding is not None:
        data = _recoded(data, encoding)
        notes = [] if encoding == "UTF-8" else [encoding]
    if (nul := data.find(b"\0", 0)) >= 0:
        raise ValueError(
            f"line {line_at(data, nul)} holds a NUL byte, so the file is damaged, "
            "in a binary format that nbpr does not read, or in need of --encoding"
        )
    if encoding is None and np.frombuffer(data, np.uint8).max(initial=0) > 127:
        try:
            str(data, "utf-8")
        except UnicodeDecodeError as error:
            if not _looks_western(data):
                raise ValueError(
                    f"line {line_at(data, error.start)} is not UTF-8; mend it or {_ADVICE}"
                ) from None
            return _recoded(data, "cp1252"), ["Windows-1252 assumed (see --encoding)"]
    return data, notes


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
        raise ValueError(
            f"line {line} is not {encoding} ({error.reason}); mend it or {_ADVICE}"
        ) from None
    check_size(text)
    # Files that were joined end to end keep a mark at each seam.
    return text.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
