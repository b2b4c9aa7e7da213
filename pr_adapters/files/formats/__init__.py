"""Tell a file's format from its content, and hand it to that format's reader."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pr_adapters.files.choices import Choices, NoEdges, excerpt
from pr_adapters.files.formats import (
    attributes,
    delimited,
    dimacs,
    foreign,
    gml,
    ligra,
    markup,
    matrix,
    matrix_market,
    metis,
    neighbours,
    node_link,
    pajek,
    parquet,
)
from pr_adapters.files.source.decoding import as_utf8
from pr_adapters.files.source.unpacking import (
    PARQUET,
    Data,
    is_workbook,
    refuse_long_lines,
    unpacked,
)
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.dialect import reaches_end, top_lines
from pr_adapters.files.text.preamble import preamble_of, says_konect

_READERS: dict[str, Callable[[Data, Choices], Reading]] = {
    "parquet": parquet.read,
    "mtx": matrix_market.read,
    "ligra": ligra.read,
    "graphml": markup.read_graphml,
    "gexf": markup.read_gexf,
    "gml": gml.read,
    "pajek": pajek.read,
    "json": node_link.read,
    "dimacs": dimacs.read,
    "metis": metis.read,
    "adjlist": neighbours.read_adjacency_list,
    "sif": neighbours.read_sif,
    "matrix": matrix.read,
    "attributes": attributes.read,
}
_BANNERS = {"mtx": matrix_market.SIGN, "ligra": ligra.SIGN}
_SIGNS = {
    "graphml": markup.GRAPHML_SIGN,
    "gexf": markup.GEXF_SIGN,
    "gml": gml.SIGN,
    "pajek": pajek.SIGN,
    "json": node_link.SIGN,
    "dimacs": dimacs.SIGN,
}
_ROWS = (None, "edgelist", "adjlist", "sif", "matrix")


class Content(NamedTuple):
    """What a file holds, unpacked and in UTF-8."""

    data: Data
    format: str | None
    """None for rows of text, whose shape has yet to tell."""
    packing: list[str]
    encoding: list[str]
    sheet: str | None = None

    @property
    def has_rows(self) -> bool:
        """Whether its lines could be joined to those of another part."""
        return self.format in _ROWS


def content_of(path: str, choices: Choices) -> Content:
    """Open a local file, or standard input."""
    data, packing = unpacked(path)
    if choices.format == "workbook" or is_workbook(data):
        from pr_adapters.files.source.workbook import sheet_as_csv

        if choices.format not in (*_ROWS, "workbook"):
            raise ValueError(f"it is a workbook, which cannot be --format {choices.format}")
        Choices(delimiter=choices.delimiter, encoding=choices.encoding).allow_only("a workbook")
        text, sheet = sheet_as_csv(data, choices.sheet)
        refuse_long_lines(text)
        return Content(
            text, None if choices.format == "workbook" else choices.format, packing, [], sheet
        )
    Choices(sheet=choices.sheet).allow_only("a file that is no workbook")
    if choices.format == "parquet" or data[: len(PARQUET)] == PARQUET:
        return Content(data, "parquet", packing, [])
    foreign.refuse_binary(data)
    decoded, encoding = as_utf8(data, choices.encoding)
    content = Content(
        decoded, choices.format or _signed_format(decoded, choices), packing, encoding
    )
    if content.has_rows:
        refuse_long_lines(decoded)
    return content


def _signed_format(text: Data, choices: Choices) -> str | None:
    """The format that the first lines declare, if any."""
    start = text[:65536].lstrip()
    is_table = choices.delimiter is not None or choices.skip_lines > 0
    for name, sign in (_BANNERS if is_table else _BANNERS | _SIGNS).items():
        if re.match(sign, start, re.IGNORECASE):
            return name
    if not is_table:
        foreign.refuse_text(start)
    return None


def read_content(content: Content, choices: Choices) -> Reading:
    """Read it in its format."""
    if not content.data[:65536].strip() and len(content.data) <= 65536:
        raise NoEdges
    if content.sheet is not None:
        choices = replace(choices, delimiter=",", sheet=None)
    name = content.format
    if name not in _READERS:
        name = _shaped_format(content.data, choices, vouched=name is not None)
    if name in _READERS:
        reading = _READERS[name](content.data, choices)
    else:
        reading = _read_table(content.data, choices, matrix.DOUBT if name == "square" else None)
    kind = reading.notes[0]
    if content.sheet is not None:
        kind = f"sheet {excerpt(content.sheet)}" + ("" if kind == "CSV" else f", {kind}")
    return reading._replace(notes=[kind, *content.packing, *reading.notes[1:], *content.encoding])


def is_plain_table(text: Data, choices: Choices) -> bool:
    """Whether the start of a file has an edge on each line, and is in no other format."""
    return not (_signed_format(text, choices) or _shaped_format(text, choices, vouched=False))


def _shaped_format(data: Data, choices: Choices, *, vouched: bool) -> str | None:
    """The format that the shape of the rows shows, or None for a table of edges."""
    lines = top_lines(data, choices.skip_lines)
    by_networkx = neighbours.is_by_networkx(lines)
    if not by_networkx and attributes.fits(lines):
        return "attributes"
    vouched = vouched or choices.names_an_end or choices.weight is not None
    if vouched or says_konect(preamble_of(lines)):
        return None
    if by_networkx:
        foreign.refuse_multiline(lines)
        return "adjlist"
    foreign.refuse_lookalikes(data, lines)
    if choices.header is None:
        if neighbours.has_colons(lines):
            return "adjlist"
        if metis.may_be(lines, len(data)):
            with suppress(ValueError):
                metis.read(data, Choices(unweighted=True))
                return "metis"
        if name := neighbours.ragged_format(lines, reaches_end(data, lines), choices):
            return name
    return matrix.likeness(data, choices)


def _read_table(data: Data, choices: Choices, doubt: str | None) -> Reading:
    try:
        reading = delimited.read(data, choices)
    except ValueError as error:
        if doubt is None:
            raise
        raise ValueError(f"{str(error).partition('; ')[0]}, and {doubt}") from error
    return reading if doubt is None else reading._replace(doubts=[doubt])
