"""Tell a file's format from its content, and hand it to that format's reader."""

import os
import re

from pr_adapters.files.choices import Choices, Reading
from pr_adapters.files.formats import delimited, ligra, matrix_market, parquet
from pr_adapters.files.source.decoding import as_utf8
from pr_adapters.files.source.unpacking import PARQUET, Data, unpacked

# Read as a table, some of these would give a plausible graph of nonsense.
_FOREIGN = {
    "XML or HTML": rb"<\?xml|<!doctype|<(?:html|graphml|gexf)[\s>]",
    "JSON": rb'(?:\[\s*)?\{\s*"|\[\s*\[|\[\s*\n',
    "GML": rb'(?:creator "[^\n]*\s*)?graph\s*\[',
    "Graphviz": rb"(?:strict )?(?:di)?graph\b[^\n,;]*\{",
    "Pajek": rb"\*(?:vertices|network)\b",
    "DIMACS": rb"(?:c\b[^\n]*\n)*+p [a-z]+ \d+ \d+",
    "a Git LFS pointer to a file that was not downloaded": rb"version https://git-lfs",
}


def load(path: str | os.PathLike[str], choices: Choices) -> Reading:
    """Read a file of any format. An error begins with the file's name."""
    name = os.fspath(path)
    try:
        data, packing = unpacked(name)
        graph, notes = _read(data, choices)
    except ValueError as error:
        raise ValueError(f"{display_name(name)}: {error}") from error
    return Reading(graph, [*notes[:1], *packing, *notes[1:]])


def display_name(path: str) -> str:
    """What messages call the file."""
    return "standard input" if path == "-" else path


def _read(data: Data, choices: Choices) -> Reading:
    if data[: len(PARQUET)] == PARQUET:
        return parquet.read(data, choices)
    text, encoding = as_utf8(data, choices.encoding)
    start = text[:65536].lstrip()
    if matrix_market.BANNER.match(start):
        reader = matrix_market.read
    elif ligra.BANNER.match(start):
        reader = ligra.read
    else:
        reader = delimited.read
        for kind, pattern in _FOREIGN.items():
            if choices.delimiter is None and re.match(pattern, start, re.IGNORECASE):
                raise ValueError(
                    f"this looks like {kind}, which nbpr does not read; "
                    "save its edges as CSV, or, if it is such a table already, give its --delimiter"
                )
    graph, notes = reader(text, choices)
    return Reading(graph, notes + encoding)
