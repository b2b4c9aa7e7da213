"""The fast route for a clean table of whole-number labels: Arrow parses straight to integers.

It gives up at the first doubt, and the general route then reads the file or names the fault.
"""

import re
from typing import Any

import numpy as np

from pr_adapters.files.table.cells import pa, parse_csv, pc
from pr_adapters.files.text.dialect import BLANKS
from pr_adapters.files.text.layout import Layout

# Small enough that the scan's temporaries stay in cache.
_SCAN_BYTES = 1 << 17


def read_integers(text: bytes, layout: Layout, decimal: str | None) -> tuple[Any, Any, Any] | None:
    """Return a block's sources, targets and weights, or None if it is not that simple."""
    first, columns = re.match(rb"[^\r\n]*", text)[0], layout.columns  # type: ignore[index]
    delimiter = "\t" if layout.delimiter == BLANKS and b"\t" in first else layout.delimiter
    if delimiter not in "\t ,;" or columns.kind is not None or columns.tested:
        return None
    if columns.weight is not None and (decimal == "," or delimiter == ";"):
        return None
    if not re.fullmatch(rf"[0-9]+(?:{delimiter}[-+.eE0-9]+)+".encode(), first):
        return None
    # A quote or a comment may hide a row, x begins a hexadecimal number, and blanks may mix.
    unwanted = '"#%xX' + ({" ": "\t", "\t": " "}[delimiter] if layout.delimiter == BLANKS else "")
    if any(mark in text for mark in unwanted.encode()):
        return None
    body = pa.py_buffer(text)
    if _has_leading_zero(np.frombuffer(text, np.uint8), ord(delimiter)):
        return None
    for label_type in (pa.uint32(), pa.uint64()):
        try:
            source, target, weights = _parsed(body, layout, delimiter, label_type)
        except pa.ArrowInvalid as error:
            # Only a number too large for the type is worth another try.
            if re.search(r"invalid value '[0-9]{10,19}'", str(error)):
                continue
            return None
        return (source, target, weights) if weights is None or _usable(weights) else None
    return None


def _usable(weights: Any) -> bool:
    return bool(pc.all(pc.and_(pc.is_finite(weights), pc.greater_equal(weights, 0))).as_py())


def _has_leading_zero(body: Any, delimiter: int) -> bool:
    """Whether a field begins with 0 and another digit.

    That and hexadecimal are the only ways in which Arrow lets two spellings give one unsigned
    integer, so without them the labels stay as written.
    """
    zero = ord("0")
    if len(body) > 1 and body[0] == zero and zero <= body[1] <= zero + 9:
        return True
    for start in range(0, len(body), _SCAN_BYTES):
        block = body[start : start + _SCAN_BYTES + 2]
        before, after = block[:-2], block[2:]
        begins = before <= ord(" ")
        if delimiter > ord(" "):
            begins |= before == delimiter
        if (begins & (block[1:-1] == zero) & (after - np.uint8(zero) <= 9)).any():
            return True
    return False


def _parsed(body: Any, layout: Layout, delimiter: str, label_type: Any) -> tuple[Any, Any, Any]:
    source, target, weight = layout.columns[:3]
    types = {source: label_type, target: label_type}
    if weight is not None:
        types[weight] = pa.float64()
    columns = parse_csv(body, len(layout.names), types, delimiter).columns
    return columns[0], columns[1], None if weight is None else columns[2]
