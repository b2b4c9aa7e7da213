"""Refuse by name the formats that are not read. As a table, many would give plausible nonsense."""

import re

from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.weights import is_number
from pr_adapters.files.text.dialect import Line, is_marked

_BINARY = {
    "Zstandard data": rb"\x28\xb5\x2f\xfd",
    "LZ4 data": rb"\x04\x22\x4d\x18",
    "a 7z archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "NumPy's npy": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05][\x95c(\]}]",
    "HDF5": rb"\x89HDF",
    "MATLAB's MAT of version 7.3": rb"MATLAB 7\.3 MAT",
    "an SQLite database": rb"SQLite format 3\0",
    "Arrow IPC or Feather": rb"ARROW1\0|FEA1\0",
    "ORC": rb"ORC[\0-\x08\x11]",
    "Avro": rb"Obj\x01",
    "R data": rb"(?:RDX\d\n)?X\n\0\0",
    "graph-tool's gt": rb"\xe2\x9b\xbe gt",
    "a PDF": rb"%PDF-\d",
}
COMMENTS = rb"(?:(?://|#|%)[^\r\n]*\s++|/\*(?s:.*?)\*/\s*)*+"
_TEXT = {
    "XGMML": rb"<[?!][^\0]{0,2000}xgmml|<graph\b[^>]*xgmml",
    "GXL": rb"(?:<[?!][^>]*>\s*)*<gxl\b",
    "XML or HTML": rb"<\?xml|<!doctype|<!--|<(?:html|graph)[\s>]",
    "Mermaid": rb"(?:graph|flowchart) (?:TD|TB|BT|LR|RL)\b",
    "GDF": rb"nodedef>",
    "UCINET DL": rb"dl[\s,]+n[a-z]?\s*=",
    "LEDA": COMMENTS + rb"LEDA\.GRAPH",
    "Tulip TLP": rb'\(tlp "',
    "NetDraw VNA": rb"\*(?:node|tie) (?:data|properties)",
    "Network Workbench NWB": COMMENTS + rb"\*nodes\b",
    "LEMON LGF": COMMENTS + rb"@(?:nodes|arcs|edges)\s*\n",
    "graph6 or sparse6": rb">>(?:di)?(?:graph|sparse)6<<",
    "RDF Turtle": COMMENTS + rb"(?:(?:@prefix|@base|prefix \w*:)\s|<\w+:\S*>\s[^\n]*\s[;,]\s)",
    "Cypher": COMMENTS + rb"(?:create|merge)\s+\(\w*\s*[:{]",
    "Harwell-Boeing": rb"[^\n]*\n[ \d]+\r?\n[rpci][suhzr][ae] +\d+ +\d+ +\d+",
    "a Git LFS pointer to a file that was not downloaded": rb"version https://git-lfs",
}


def refuse_binary(data: Data) -> None:
    """Go by the first bytes."""
    for name, magic in _BINARY.items():
        if re.match(magic, data[:32]):
            raise ReadingError(f"this is {name}, which nbpr does not read", "save the edges as CSV")


def refuse_text(start: bytes) -> None:
    """Go by how the text begins."""
    for name, sign in _TEXT.items():
        if re.match(sign, start, re.IGNORECASE):
            _refuse(name)


def refuse_lookalikes(data: Data, lines: list[Line]) -> None:
    """Formats that have no banner, and whose lines could each be an edge."""
    texts = [line.text.strip() for line in lines if not is_marked(line.text)]
    if _is_multiline(texts):
        _refuse("NetworkX's multiline adjacency list")
    if _is_lgl(lines, texts):
        _refuse("LGL")
    if _is_tgf(data, lines):
        _refuse("TGF")


def refuse_multiline(lines: list[Line]) -> None:
    """NetworkX puts the same comments above both of its adjacency lists."""
    if any(line.text.endswith("}") and "{" in line.text for line in lines[3:]):
        _refuse("NetworkX's multiline adjacency list")


def _refuse(name: str) -> None:
    """No flag is offered: as a table, the file would give a wrong graph."""
    raise ReadingError(f"this looks like {name}, which nbpr does not read", "save its edges as CSV")


def _is_multiline(texts: list[str]) -> bool:
    """A line with a vertex and its degree, and then a line for each neighbour."""
    rows, at, heads = [text.split(None, 1) for text in texts], 0, 0
    while at < len(rows):
        if not re.fullmatch("[0-9]{1,9}", "".join(rows[at][1:])):
            return False
        neighbours = rows[at + 1 : (at := at + 1 + int(rows[at][1]))]
        if any(row[1:] and not row[1].startswith("{") for row in neighbours):
            return False
        heads += bool(neighbours)
    return heads > 1 or (heads == 1 and len(rows) > 2)


def _is_lgl(lines: list[Line], texts: list[str]) -> bool:
    """A line ``# vertex``, and then a line for each neighbour, with an optional weight."""
    heads = [line.text.split() for line in lines if is_marked(line.text)]
    if not (texts and is_marked(lines[0].text)) or any(
        head[:1] != ["#"] or len(head) != 2 for head in heads
    ):
        return False
    rows, names = [text.split() for text in texts], {head[1] for head in heads}
    if any(
        len(row) > 2 or re.search("[,;|]", row[0]) or not all(map(is_number, row[1:]))
        for row in rows
    ):
        return False
    firsts, seconds = {row[0] for row in rows}, [field for row in rows for field in row[1:]]
    fractions = any(not re.fullmatch(r"-?\d+", second) for second in seconds)
    if not seconds or (fractions and all(map(_is_no_fraction, firsts))):
        return True
    among_rows = any(is_marked(line.text) for line in lines[len(heads) :])
    return among_rows and all(map(str.isdecimal, names)) == all(map(str.isdecimal, firsts))


def _is_no_fraction(field: str) -> bool:
    return field.isdecimal() or not is_number(field)


def _is_tgf(data: Data, lines: list[Line]) -> bool:
    """Numbered vertices with their labels, a line with only ``#``, and then the edges."""
    texts = [line.text.strip() for line in lines]
    above = [text.split(None, 1) for text in texts[: [*texts, "#"].index("#")]]
    if not above or len({row[0] for row in above}) < len(above):
        return False
    labelled = (row[1:] in ([], row[:1]) or not is_number(row[1].split()[0]) for row in above)
    if not all(row[0].isdecimal() for row in above) or not all(labelled):
        return False
    return re.search(rb"\n#[ \t]*\r?\n\s*\d+[ \t]+\d+", data) is not None
