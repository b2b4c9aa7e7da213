"""Look at the top of a text table, and work out what separates its fields."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.columns import names_the_ends
from pr_adapters.files.table.weights import NUMBER

BLANKS = " "
"""As a delimiter, any run of spaces and tabs."""
QUOTED = r'"(?:[^"]|"")*"'
REMARK = r"^[ \t]*(?:[#%]+(?:[ \t]|$|[-=*]{2})|[#%]{2})"
"""A line that is surely a comment, as ``#python,#java`` is not."""
RULE = r"^[-=+|:,; \t]*(?:---|===|--[+|,;\t ]-)[-=+|:,; \t]*$"
"""The dashes that a database's shell, or Markdown, draws under a header."""
ROW_COUNT = r"^\(\d+ rows?(?: affected)?\)\s*$"
SEPARATOR_LINE = re.compile(r'"?sep=([\t !#-~])"?', re.IGNORECASE)
"""How a file tells Excel its delimiter."""

_SAMPLE_ROWS = 200
_FURTHER_RUNS, _RUN_BYTES, _RUN_ROWS = 16, 8192, 40
_MARKS = "\t;,|"
# Among semicolons: the comma of "Smith, J" or of 1,5.
_HARMLESS_COMMA = r", |;\s*-?[\d.\s]+,\d+"
_NUMBERS = re.compile(rf"[ \t]*{NUMBER}(?:[ \t]+{NUMBER})+(?:[ \t]+#.*)?\s*")


class Line(NamedTuple):
    """A line near the top, and the offset of its first byte."""

    number: int
    offset: int
    text: str


class Row(NamedTuple):
    """The fields of a row that begins on ``line``. ``marked`` rows begin with # or %."""

    line: Line
    fields: list[str]
    marked: bool

    @property
    def filled(self) -> int:
        """The number of fields, without the empty ones at the end."""
        return max((at + 1 for at, field in enumerate(self.fields) if field), default=0)


class Sample(NamedTuple):
    """Enough of a text to decide how to read it."""

    lines: list[Line]
    """From the top, with the comments, and without any rules."""
    delimiter: str
    ruled: bool
    """Whether a rule underlines the first row."""
    further: list[Line]
    """Runs of lines from the rest of the text, whose numbers are unknown."""
    whole: bool
    """Whether ``lines`` reach the end."""


def take_sample(data: Data, choices: Choices) -> Sample:
    """Look at the top, and here and there below, as the top of a sorted file is not typical."""
    lines = top_lines(data, choices.skip_lines)
    end, whole = _end_of(lines), reaches_end(data, lines)
    step = max((len(data) - end) // _FURTHER_RUNS, 256)
    further = [
        Line(0, 0, line.decode())
        for start in (() if whole else range(end, len(data), step))
        for line in data[start : start + min(step, _RUN_BYTES)].splitlines()[1:-1][:_RUN_ROWS]
    ]
    top = [line for line in lines if not is_marked(line.text)][:3]
    ruled = choices.header is not False and any(re.match(RULE, line.text) for line in top[1:])
    if ruled and not re.match(RULE, top[1].text):
        ruled = bool(re.match(RULE, top[0].text))
    if ruled:
        lines = [line for line in lines if not re.match(f"{RULE}|{ROW_COUNT}", line.text)]
    delimiter = find_delimiter(lines, choices)
    lines = [line for line in lines if not SEPARATOR_LINE.fullmatch(line.text)]
    return Sample(lines, delimiter, ruled, further, whole)


def reaches_end(data: Data, lines: list[Line]) -> bool:
    """Whether the lines from the top are all that there is."""
    end = _end_of(lines)
    return not lines or (len(data) - end < _RUN_BYTES and not data[end:].strip())


def _end_of(lines: list[Line]) -> int:
    return lines[-1].offset + len(lines[-1].text.encode()) if lines else 0


def plain_rows(lines: list[Line], delimiter: str, quotes: bool) -> list[Row]:
    """The rows that cannot be comments."""
    return list(split_rows([line for line in lines if not is_marked(line.text)], delimiter, quotes))


def top_lines(data: Data, skip: int) -> list[Line]:
    """The first lines that hold something, with all the comments among them."""
    lines, rows = [], 0
    found = enumerate(re.finditer(rb"([^\r\n]*)(?:\r\n?|\n|\Z)", data), 1)
    for number, match in islice(found, min(skip, len(data)), None):
        text = match[1].decode()
        if text.strip():
            lines.append(Line(number, match.start(), text))
            rows += not re.match(REMARK, text) or len(lines) > 50 * _SAMPLE_ROWS
        if rows >= _SAMPLE_ROWS and not re.match(REMARK, text):
            break
    return lines


def find_delimiter(lines: list[Line], choices: Choices) -> str:
    """Prefer the delimiter that reveals a header, and then the one that most rows agree on."""
    if choices.delimiter is not None:
        return choices.delimiter
    if lines and (declared := SEPARATOR_LINE.fullmatch(lines[0].text)):
        return declared[1]
    if choices.comments is not False:
        lines = [line for line in lines if not is_marked(line.text)] or [
            line for line in lines if not re.match(REMARK, line.text)
        ]
    if not any(re.search(r"(?<![,;])\t", line.text) for line in lines):
        # Tabs that always follow another delimiter are only padding.
        lines = [line._replace(text=line.text.replace("\t", " ")) for line in lines]
    return _revealing_a_header(lines, choices) or _most_agreed(lines, choices.quotes)


def _revealing_a_header(lines: list[Line], choices: Choices) -> str | None:
    for mark in _MARKS:
        for row in islice(split_rows(lines, mark, choices.quotes), 20):
            if len(row.fields) > 1 and names_the_ends(row.fields, choices):
                return mark
    # Blanks would find the usual names in many a title, so they must be in their usual place.
    top = list(islice(split_rows(lines, BLANKS, choices.quotes), 2))
    return BLANKS if _agreement(top) == 1 and names_the_ends(top[0].fields[:2], choices) else None


def _most_agreed(lines: list[Line], quotes: bool) -> str:
    def agreement(mark: str, ignored: str = "(?!)") -> float:
        pattern = re.compile(f"{QUOTED}|{ignored}" if quotes else ignored)
        bare = [line._replace(text=pattern.sub("_", line.text)) for line in lines]
        return _agreement(list(split_rows(bare, mark, quotes)))

    # Columns of numbers may mix tabs with spaces, or hold decimal commas.
    numeric = [line.text for line in lines if _NUMBERS.fullmatch(line.text)]
    loose = [text for text in numeric if re.search(r" |\t\t|^\t", text)]
    if loose and 2 * len(numeric) > len(lines):
        return BLANKS
    shares = {mark: agreement(mark) for mark in _MARKS}
    best = max(shares, key=lambda mark: shares[mark])
    if shares[best] < 0.5:
        return BLANKS
    for rival in _MARKS.replace(best, "") if best != "\t" else "":
        if agreement(rival, _HARMLESS_COMMA if best == ";" else "(?!)") == shares[best]:
            problem = f"both {best!r} and {rival!r} could separate the fields"
            raise ReadingError(problem, "give the --delimiter", lines[0].number)
    return best


def padding(delimiter: str) -> str:
    """The characters that may surround a field without being part of it."""
    return (" " if delimiter == "\t" else " \t") + "\u00a0\u202f\u200b"


def is_marked(text: str) -> bool:
    """Whether a line begins as a comment does."""
    return text.lstrip(" \t").startswith(("#", "%"))


def split_rows(lines: list[Line], delimiter: str, quotes: bool) -> Iterator[Row]:
    """Split sample lines into rows. This only informs the choices: Arrow parses the table."""
    quoted = QUOTED if quotes else "(?!)"
    mark, pad = re.escape(delimiter), f"[{padding(delimiter)}]*+"
    if delimiter == BLANKS:
        field = re.compile(
            rf"[ \t]*+(?:({quoted})|([^ \t\n]*+))(?:[ \t]+#[ \t].*)?([ \t]*\n|[ \t])"
        )
    else:
        field = re.compile(rf"{pad}(?:({quoted}){pad}|([^{mark}\n]*+))({mark}|\n)")
    text = "".join(line.text + "\n" for line in lines)
    start = end = 0
    for line in lines:
        if start >= end:
            fields, ending, end = [], "", start
            while not ending.endswith("\n") and (match := field.match(text, end)):
                fields.append(match[1][1:-1].replace('""', '"') if match[1] else match[2].strip())
                ending, end = match[3], match.end()
            if any(fields):
                yield Row(line, fields, is_marked(line.text))
        start += len(line.text) + 1


def _agreement(rows: list[Row]) -> float:
    """The share of the rows that have the commonest number of fields, if that is two or more."""
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    return max(widths.values(), default=0) / max(len(rows), 1)
