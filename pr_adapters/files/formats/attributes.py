"""NetworkX's edge lists, whose lines end in a dictionary of attributes.

The weight is matched, never evaluated. It takes the dictionary's place, and the rest is a table.
"""

import re
from dataclasses import replace

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats import delimited
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.cells import lines_of, pc, text
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.dialect import Line, is_marked, plain_rows, top_lines

_ENDING = r"""^(?P<ends>.*?)(?P<gap>[ \t,;|])"?(?P<attributes>\{(?:'.*)?\})"?\s*$"""
_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_FLAT = rf"""{_STRING}|[^{{}}'"]"""
_NESTED = rf"{_FLAT}|\{{(?:{_FLAT}|\{{(?:{_FLAT})*\}})*\}}"


def fits(lines: list[Line]) -> bool:
    """Whether every row ends in a dictionary, but for a header."""
    texts = [line.text for line in lines if not is_marked(line.text)]
    ending = re.compile(r"""[ \t,;|]"?\{(?:'|\}"?$)""")
    return bool(texts) and all(
        text.rstrip(' "').endswith("}") and ending.search(text) for text in texts[len(texts) > 1 :]
    )


def read(data: Data, choices: Choices) -> Reading:
    """An edge that lacks the attribute weighs 1, as in NetworkX."""
    lines = lines_of(data)
    found = pc.extract_regex(lines.values, _ENDING)
    attributes = lines.holding(pc.struct_field(found, "attributes").fill_null("{}"))
    name = "weight" if choices.weight is None or str(choices.weight).isdecimal() else choices.weight
    key = rf"^\{{(?:(?:{_NESTED})*, )?'{re.escape(str(name))}': "
    values = pc.extract_regex(
        attributes.values, key + r"(?:np\.\w+\(|Decimal\()?'?(?P<value>[^,')}]*)"
    )
    weighted = values.null_count < len(values) and not choices.unweighted
    if name != "weight" and not weighted:
        raise ReadingError(f"--weight {name!r} is not an attribute of any edge")
    if not choices.unweighted:
        problem = "the attributes {} are cut short or nested too deeply"
        attributes.refuse(
            ~attributes.matching(rf"^\{{(?:{_NESTED})*\}}$"), problem, "give --unweighted"
        )

    weights = pc.struct_field(values, "value").fill_null("1")
    ends, gaps = (pc.struct_field(found, field) for field in ("ends", "gap"))
    rows = pc.binary_join_element_wise(ends, gaps, weights, text(""))
    table = lines.holding(pc.coalesce(rows, lines.values)).as_file().to_pybytes()
    delimiter = choices.delimiter or gaps.drop_null()[0].as_py()
    last = plain_rows(top_lines(table, choices.skip_lines), delimiter, choices.quotes)[-1]
    width = len(last.fields)
    if width == 3 and not choices.names_an_end:
        choices = replace(choices, source=1, target=2)
    elif not choices.names_an_end and found[0].is_valid:
        raise ReadingError(
            f"the line has {width - 1} fields before its attributes",
            "write the file with a delimiter that no label holds, or give --source and --target",
            last.line.number,
        )
    weight = width if weighted else None
    choices = replace(choices, delimiter=delimiter, weight=weight, unweighted=not weighted)
    reading = delimited.read(table, replace(choices, decimal="."))
    notes = [note.replace(f"from column {width}", f"from {name}") for note in reading.notes[1:]]
    return reading._replace(notes=["edge list with attributes", *notes])
