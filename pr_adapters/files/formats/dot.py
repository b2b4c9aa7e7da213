"""Graphviz's DOT, through Graphviz's own parser."""

import json
import re

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats.documents import DOCUMENT_CHOICES, Document, depths
from pr_adapters.files.formats.foreign import COMMENTS
from pr_adapters.files.source.isolated import converted
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.edges import Reading

SIGN = rb'%s(?:strict\s+)?(?:di)?graph\b\s*+(?:"[^"\n]*"|[^\n,;"])*?\s*+%s\{' % (COMMENTS, COMMENTS)

_TEXT = re.compile(
    r'(?s)"(?:[^"\\]++|\\.)*+"?|<[^<>]*+(?:<[^<>]*+>[^<>]*+)*+>|/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*'
)
_MADE_UP = re.compile(r"(?:n|node)?_?(?:\d+|0x[0-9a-f]+)", re.IGNORECASE)
# Graphviz forgets a name that begins with %, so such a name gets this mark in front for a while.
_MARK = "\x01"


def read(data: Data, choices: Choices) -> Reading:
    """The ids are the labels, unless they are the numbers that a program makes up."""
    choices.allow_only("a DOT file", *DOCUMENT_CHOICES)
    text, document = str(data, "utf-8"), Document(choices)
    if (depths(_TEXT.sub("", text)) == 0).sum() > 1:
        raise ReadingError("it holds several graphs", "save one alone")
    text = _TEXT.sub(lambda found: re.sub('^"%', f'"{_MARK}%', found[0]), text)
    names = [document.weight, document.weight.capitalize(), "value", "dir"]
    names += [condition.column for condition in choices.where]
    output = converted("dot", "pygraphviz", text.encode(), names, "DOT file")
    directed, nodes, edges = json.loads(output.replace(rb'"\u0001%', b'"%'))
    document.says_direction = True
    for id_, values in nodes:
        document.add_node(id_, values)
    for source, target, values in edges:
        document.add_edge_with(source, target, directed, values)
    drawn = {values.get("dir") for *_, values in edges} - {None, "forward" if directed else "none"}
    if drawn and choices.directed is None:
        document.doubts.append(
            f"dir={min(drawn)} only draws arrowheads, so each edge is walked as "
            f"{'->' if directed else '--'} has it; give --directed, or --undirected"
        )
    made_up = all(_MADE_UP.fullmatch(id_) for id_, _ in nodes)
    return document.reading("DOT", ("name", "label") if made_up else (), directed)
