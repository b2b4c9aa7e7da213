"""Tell a file's format from its content, and hand it to that format's reader."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pr_adapters.files.choices import Choices, NoEdges, excerpt
from pr_adapters.files.errors import Doubt, ReadingError
from pr_adapters.files.formats import (
    attributes,
    delimited,
    dimacs,
    dot,
    foreign,
    gexf,
    gml,
    graphml,
    json_graphs,
    ligra,
    matrix,
    matrix_market,
    metis,
    neighbours,
    ntriples,
    numbered_names,
    pajek,
    parquet,
    sparse,
)
from pr_adapters.files.source.decoding import as_utf8
from pr_adapters.files.source.paths import Part
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import binary_format, refuse_long_lines, unpacked
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.dialect import reaches_end, top_lines
from pr_adapters.files.text.preamble import preamble_of, says_konect

_READERS: dict[str, Callable[[Data, Choices], Reading]] = {
    "parquet": parquet.read,
    "npz": sparse.read_npz,
    "mat": sparse.read_mat,
    "mtx": matrix_market.read,
    "ligra": ligra.read,
    "graphml": graphml.read,
    "gexf": gexf.read,
    "gml": gml.read,
    "pajek": pajek.read,
    "json": json_graphs.read,
    "dot": dot.read,
    "ntriples": ntriples.read,
    "dimacs": dimacs.read,
    "metis": metis.read,
    "numbered": numbered_names.read,
    "adjlist": neighbours.read_adjacency_list,
    "sif": neighbours.read_sif,
    "matrix": matrix.read,
    "attributes": attributes.read,
}
_BANNERS = {"mtx": matrix_market.SIGN, "ligra": ligra.SIGN}
_SIGNS = {
    "graphml": graphml.SIGN,
    "gexf": gexf.SIGN,
    "gml": gml.SIGN,
    "pajek": pajek.SIGN,
    "json": json_graphs.SIGN,
    "dot": dot.SIGN,
    "ntriples": ntriples.SIGN,
    "dimacs": dimacs.SIGN,
}
_MOVIELENS = rb"\d+::\d+(?:::[\d.]+)*\r?\n"
_BINARY = ("parquet", "npz", "mat")
_ROWS = (None, "edgelist", "adjlist", "sif", "matrix")


class Content(NamedTuple):
    """What a file holds, unpacked and in UTF-8."""

    data: Data
    format: str | None
    """None for rows of text, whose shape has yet to tell."""
    packing: list[str]
    encoding: list[str]
    sheet: str | None = None
    doubts: Sequence[str] = ()

    @property
    def has_rows(self) -> bool:
        """Whether its lines could be joined to those of another part."""
        return self.format in _ROWS


def content_of(path: str, choices: Choices) -> Content:
    """Open a local file, or standard input."""
    data, packing = unpacked(path)
    binary = choices.format if choices.format in ("workbook", *_BINARY) else binary_format(data)
    if binary == "saved":
        raise ReadingError("this is a saved graph", "give it alone, as a file that is not packed")
    if binary == "workbook":
        from pr_adapters.files.source.workbook import sheet_as_csv

        if choices.format not in (*_ROWS, "workbook"):
            raise ReadingError(f"it is a workbook, which cannot be --format {choices.format}")
        Choices(delimiter=choices.delimiter, encoding=choices.encoding).allow_only("a workbook")
        text, sheet = sheet_as_csv(data, choices.sheet)
        refuse_long_lines(text)
        return Content(
            text, None if choices.format == "workbook" else choices.format, packing, [], sheet
        )
    if binary != "mat":
        Choices(sheet=choices.sheet).allow_only("a file that is no workbook")
    if binary:
        return Content(data, binary, packing, [])
    foreign.refuse_binary(data)
    decoded, encoding, doubts = as_utf8(data, choices.encoding)
    if choices.delimiter is None and re.match(_MOVIELENS, decoded[:200]):
        decoded, encoding = bytes(decoded).replace(b"::", b"\t"), [*encoding, ":: read as a tab"]
    name = choices.format or _signed_format(decoded, choices)
    content = Content(decoded, name, packing, encoding, doubts=doubts)
    if content.has_rows:
        refuse_long_lines(decoded)
    return content


def _signed_format(text: Data, choices: Choices) -> str | None:
    """The format that the first lines declare, if any."""
    start = bytes(text[:65536]).lstrip()
    is_table = choices.delimiter is not None or choices.skip_lines > 0
    for name, sign in (_BANNERS if is_table else _BANNERS | _SIGNS).items():
        if re.match(sign, start, re.IGNORECASE):
            return name
    if not is_table:
        foreign.refuse_text(start)
    return None


def read_content(content: Content, choices: Choices, part: Part | None = None) -> Reading:
    """Read it in its format. Only Parquet takes the keys of a ``part`` as columns."""
    if not content.data[:65536].strip() and len(content.data) <= 65536:
        raise NoEdges
    if content.sheet is not None:
        choices = replace(choices, delimiter=",", sheet=None)
    name = content.format
    if name not in _READERS:
        name = _shaped_format(content.data, choices, vouched=name is not None)
    if part is not None and name == "parquet":
        reading = parquet.read(content.data, choices, part.keys)
    elif name in _READERS:
        if part is not None:
            part.refuse_meaningful_keys()
        reading = _READERS[name](content.data, choices)
    else:
        reading = _read_table(content.data, choices, matrix.DOUBT if name == "square" else None)
    kind = reading.notes[0]
    if content.sheet is not None:
        kind = f"sheet {excerpt(content.sheet)}" + ("" if kind == "CSV" else f", {kind}")
    notes = [kind, *content.packing, *reading.notes[1:], *content.encoding]
    return reading._replace(notes=notes, doubts=[*content.doubts, *reading.doubts])


def is_plain_table(text: Data, choices: Choices) -> bool:
    """Whether the start of a file has an edge on each line, and is in no other format."""
    return not (_signed_format(text, choices) or _shaped_format(text, choices, vouched=False))


def _shaped_format(data: Data, choices: Choices, *, vouched: bool) -> str | None:
    """The format that the shape of the rows shows, or None for a table of edges."""
    lines = top_lines(data, choices.skip_lines)
    by_networkx = neighbours.is_by_networkx(lines)
    if not by_networkx and attributes.fits(lines):
        return "attributes"
    if matrix.is_two_sided(data, choices):
        return "matrix"
    vouched = vouched or choices.names_an_end or choices.weight is not None or choices.bipartite
    if vouched or says_konect(preamble_of(lines)):
        return None
    if by_networkx:
        foreign.refuse_multiline(lines)
        return "adjlist"
    foreign.refuse_lookalikes(data, lines)
    if choices.header is None:
        if neighbours.has_colons(lines):
            return "adjlist"
        if numbered_names.fits(lines):
            return "numbered"
        if metis.may_be(lines, len(data)):
            with suppress(ReadingError):
                metis.read(data, Choices(unweighted=True))
                return "metis"
        if name := neighbours.ragged_format(lines, reaches_end(data, lines), choices):
            return name
    return matrix.likeness(data, choices)


def _read_table(data: Data, choices: Choices, doubt: Doubt | None) -> Reading:
    try:
        reading = delimited.read(data, choices)
    except ReadingError as error:
        raise error if doubt is None else error._because(*doubt) from None
    return reading if doubt is None else reading._replace(doubts=[str(doubt)])
