"""What the comments above a table say of its graph, as SNAP and KONECT write them."""

import re

from pr_adapters.files.errors import ReadingError
from pr_adapters.files.text.dialect import Line, is_marked

_KONECT = r"%\s*(?:a?sym|bip)\b"


def preamble_of(lines: list[Line]) -> list[Line]:
    """The comments above the table."""
    plain = next((line.number for line in lines if not is_marked(line.text)), 0)
    return [line for line in lines if line.number < plain]


def check_count(preamble: list[Line], rows: int, lenient: bool) -> list[str]:
    """The stated number of edges shows up a download that was cut short."""
    for at, line in enumerate(preamble):
        claim = re.match(r"#\s*Nodes: *[0-9]+,?\s+Edges: *([0-9]{1,18})\s*$", line.text)
        if at == 1 and says_konect(preamble):
            claim = re.match(r"%\s*([0-9]{1,18}) [0-9]+ [0-9]+\s*$", line.text)
        if claim and (notes := check_promise(line.number, int(claim[1]), rows, lenient)):
            return notes
    return []


def check_promise(line: int, promised: int, found: int, lenient: bool) -> list[str]:
    """Refuse fewer edges than a line promises, or with ``lenient`` return a note of it."""
    if found >= promised:
        return []
    problem = f"promises {promised:,} edges but there are {found:,}"
    if lenient:
        return [f"line {line} {problem}"]
    problem = f"the line {problem}, so the file is truncated"
    raise ReadingError(problem, "--lenient reads it as it is", line)


def says_konect(preamble: list[Line]) -> bool:
    """Whether the first line is KONECT's."""
    return _says(preamble[:1], _KONECT)


def says_dynamic(preamble: list[Line]) -> bool:
    """Whether each row is an event, in which +1 adds an edge and -1 removes it."""
    return _says(preamble[:1], _KONECT + r"\s+dynamic\b")


def says_bipartite(preamble: list[Line]) -> bool:
    """Whether KONECT's first line declares two sides."""
    return _says(preamble, r"%\s*bip\s+\w+\s*$")


def says_undirected(preamble: list[Line]) -> bool:
    """Whether the comments declare edges that go both ways."""
    return _says(preamble, r"%\s*(?:sym|bip)(?:\s+\w+)?\s*$|#\s*undirected graph\b")


def _says(preamble: list[Line], pattern: str) -> bool:
    return any(re.match(pattern, line.text, re.IGNORECASE) for line in preamble)
