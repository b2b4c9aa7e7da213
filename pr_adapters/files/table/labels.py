"""Settle the labels that were read as text: their type, and their spelling."""

import re
import unicodedata
from typing import Any

from pr_adapters.files.choices import excerpt
from pr_adapters.files.table.cells import pa, pc
from pr_adapters.files.table.encoding import Encoded, encode, widest_type
from pr_adapters.files.table.vertices import renumbered
from pr_adapters.files.table.weights import NUMBER

# How many rows are searched for labels that differ only in letter case.
_SAMPLE_ROWS = 50_000
_NULLS = ["\\N", "NULL", "null", "NA", "N/A", "NaN", "nan", "None"]
_FLOAT_OF_A_WHOLE = r"^-?\d{1,18}(?:\.0+|(?:\.\d{1,18})?[eE]\+?\d{1,2})$"


def as_text(labels: Any) -> Any:
    """Integers as they were written."""
    return labels.cast(pa.large_string())


def exact_integers(column: Any) -> Any:
    """Return integers if every label is written just as its integer would be, and else None."""
    # A failing cast is slow, as Arrow words an error for every entry.
    for part in (column[:100], column):
        if not pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(part, "-"))).as_py():
            return None
    try:
        integers = column.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    return integers if pc.all(pc.equal(integers.cast(column.type), column)).as_py() else None


def of_one_type(columns: list[Any]) -> list[Any]:
    """Integers if all the columns hold them or spell them, and otherwise text."""
    integers = []
    for column in columns:
        whole = column if pa.types.is_integer(column.type) else exact_integers(column)
        if whole is None and len(column):
            return [*map(as_text, columns)]
        integers.append(pa.nulls(0, pa.int64()) if whole is None else whole)
    kind = widest_type([column.type for column in integers], integers)
    return [column.cast(kind) for column in integers]


def with_one_spelling(edges: Encoded) -> Encoded:
    """macOS stores an accent apart from its letter. A name that occurs both ways is one name."""
    labels = edges.labels
    if pa.types.is_integer(labels.type):
        return edges
    accented = set(labels.filter(pc.invert(pc.string_is_ascii(labels))).to_pylist())
    composed = {name: unicodedata.normalize("NFC", name) for name in accented}
    twins = {name: twin for name, twin in composed.items() if twin != name and twin in accented}
    if not twins:
        return edges
    found = pc.index_in(labels, pa.array(twins.keys(), labels.type))
    merged = pc.coalesce(pc.take(pa.array(twins.values(), labels.type), found), labels)
    return renumbered(edges, encode(merged, merged[:0]))


def spelling_doubts(edges: Encoded) -> list[str]:
    """Name labels that are two vertices, though they may well be one."""
    if pa.types.is_integer(edges.labels.type):
        return []
    pairs = [pair for pair in (_same_number(edges.labels), _same_letters(edges)) if pair]
    return _missing_values(edges) + [
        f"{excerpt(first)} and {excerpt(second)} are two vertices; "
        "if they are one, spell them alike in the file"
        for first, second in pairs
    ]


def _missing_values(edges: Encoded) -> list[str]:
    """Among names, NA and null can be names too."""
    labels = edges.labels
    found = labels.filter(pc.is_in(labels, pa.array(_NULLS, labels.type))).to_pylist()
    if not found:
        return []
    numbers = pc.sum(pc.match_substring_regex(labels, f"^{NUMBER}$")).as_py()
    if _NULLS[0] not in found and not 0 < numbers == len(labels) - len(found):
        return []
    return [f"{excerpt(found[-1])} is a vertex; if it marks a missing value, drop those rows"]


def _same_number(labels: Any) -> tuple[str, str] | None:
    """pandas writes 2 as 2.0 in a column that has a gap, and R writes 100000 as 1e+05."""
    others = labels.filter(pc.invert(pc.ascii_is_decimal(labels)))
    floats = others.filter(pc.match_substring_regex(others, _FLOAT_OF_A_WHOLE))[:_SAMPLE_ROWS]
    # Hexadecimal ids such as 12e3 look like floats, but have neither a point nor a sign.
    spellings = {
        f"{float(label):.0f}": label
        for label in floats.to_pylist()
        if float(label).is_integer() and re.search(r"[.+]", label)
    }
    if not spellings:
        return None
    plain = labels.filter(pc.is_in(labels, pa.array(spellings.keys(), labels.type)))
    return (plain[0].as_py(), spellings[plain[0].as_py()]) if len(plain) else None


def _same_letters(edges: Encoded) -> tuple[str, str] | None:
    labels = edges.labels
    if len(labels) > 2 * _SAMPLE_ROWS:
        ends = pa.chunked_array([edges.sources[:_SAMPLE_ROWS], edges.targets[:_SAMPLE_ROWS]])
        labels = labels.take(ends.unique())
    folded = pc.utf8_lower(pc.utf8_normalize(labels, "NFKC"))
    counts = folded.value_counts()
    shared = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    if len(shared) == 0:
        return None
    first, second, *_ = labels.filter(pc.equal(folded, shared[0])).to_pylist()
    return first, second
