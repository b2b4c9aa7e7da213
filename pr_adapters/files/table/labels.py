"""Settle the type of the labels that were read as text."""

import unicodedata
from typing import Any

from pr_adapters.files.table.cells import pa, pc


def as_labels(source: Any, target: Any) -> tuple[Any, Any]:
    """Return integers if every label is written just as its integer would be, else the text."""
    sources = _exact_integers(source)
    targets = None if sources is None else _exact_integers(target)
    return _with_one_spelling(source, target) if targets is None else (sources, targets)


def _exact_integers(column: Any) -> Any:
    # A failing cast is slow, as Arrow words an error for every entry.
    for part in (column[:100], column):
        if not pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(part, "-"))).as_py():
            return None
    try:
        integers = column.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    return integers if pc.all(pc.equal(integers.cast(column.type), column)).as_py() else None


def _with_one_spelling(source: Any, target: Any) -> tuple[Any, Any]:
    """macOS stores an accent apart from its letter. A name that occurs both ways is one name."""
    ends = pa.chunked_array(source.chunks + target.chunks)
    accented = set(ends.filter(pc.invert(pc.string_is_ascii(ends))).unique().to_pylist())
    composed = {name: unicodedata.normalize("NFC", name) for name in accented}
    twins = {name: twin for name, twin in composed.items() if twin != name and twin in accented}
    if not twins:
        return source, target
    found = pc.index_in(ends, pa.array(twins.keys(), ends.type))
    ends = pc.coalesce(pc.take(pa.array(twins.values(), ends.type), found), ends)
    return ends[: len(source)], ends[len(source) :]
