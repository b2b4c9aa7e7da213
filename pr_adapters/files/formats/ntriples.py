"""RDF's N-Triples and N-Quads, through Oxigraph. An edge runs from a subject to its object."""

from itertools import islice

import numpy as np

from nbpr.base.extras import require
from pr_adapters.files.choices import Choices, NoEdges, counted
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import as_stream
from pr_adapters.files.table.cells import pa
from pr_adapters.files.table.conditions import check_attributes, matching_rows
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.table.numbering import Numbering

_IRI = rb"<(?:\w+:[^>\r\n]*|[^>\s]*)>"
SIGN = rb"(?:#[^\r\n]*\s++)*+(?:%s|_:\S+)[ \t]*%s[ \t]*\S[^\r\n]*\.[ \t]*(?:[#\r\n]|$)" % (
    _IRI,
    _IRI,
)

_TRIPLES_AT_ONCE = 1 << 16


def read(data: Data, choices: Choices) -> Reading:
    """A literal is no vertex, and a triple that ends in one is passed over."""
    choices.allow_only("an N-Triples file", "encoding", "where")
    check_attributes(choices, ["predicate"])
    rdf, numbering, literals = require("pyoxigraph", "files"), Numbering(), 0
    spelling = {rdf.NamedNode: lambda node: node.value, rdf.BlankNode: str}
    try:
        # Public dumps hold IRIs that are not quite valid.
        triples = rdf.parse(as_stream(data), rdf.RdfFormat.N_QUADS, lenient=True)
        while batch := [*islice(triples, _TRIPLES_AT_ONCE)]:
            links = [each for each in batch if type(each.object) in spelling]
            literals += len(batch) - len(links)
            terms = (term for each in links for term in (each.subject, each.predicate, each.object))
            texts = pa.array([spelling[type(term)](term) for term in terms], pa.large_string())
            rows = np.arange(0, len(texts), 3)
            if choices.where:
                rows = rows[matching_rows(choices.where, {"predicate": texts.take(rows + 1)}.get)]
            numbering.add(texts.take(rows), texts.take(rows + 2))
    except SyntaxError as error:
        problem = f"the N-Triples are truncated or damaged ({error.msg.partition(': ')[2]})"
        raise ReadingError(problem, line=error.lineno) from None
    if not numbering.rows:
        raise NoEdges.under(choices)
    notes = ["N-Triples", "subject -> object", "unweighted"]
    notes += [f"{counted(literals, 'literal')} passed over"] * bool(literals)
    return Reading(numbering.finished(), None, notes, typed=True)
