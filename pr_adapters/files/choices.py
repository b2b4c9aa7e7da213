"""What the caller asks of a reader, and the words that its messages share."""

import re
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from nbpr.base.checks import truth_value, whole_number
from pr_adapters.files.errors import ReadingError

FORMATS = (
    *("edgelist", "parquet", "workbook", "adjlist", "matrix", "sif"),
    *("graphml", "gexf", "gml", "pajek", "json", "mtx", "ligra", "metis", "dimacs"),
    *("numbered", "dot", "ntriples", "npz", "mat"),
)
_ALIASES = {
    "csv": "edgelist",
    "tsv": "edgelist",
    "nt": "ntriples",
    **dict.fromkeys(("xlsx", "xls", "ods"), "workbook"),
}
_ALWAYS_ALLOWED = ("unweighted", "directed", "reverse", "format")


class Condition(NamedTuple):
    column: str
    is_equal: bool
    value: str

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.is_equal else '!='}{self.value}"


def _condition(given: Any) -> Condition:
    if not (parts := re.fullmatch(r"(?s)([^=]+?)\s*(!?)==?\s*(.*)", str(given))):
        raise ValueError(f"--where must be COLUMN=VALUE or COLUMN!=VALUE, not {given!r}")
    return Condition(parts[1], not parts[2], parts[3])


@dataclass(frozen=True)
class Choices:
    """The keywords of ``read``. None leaves the choice to the file."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    unweighted: bool = False
    directed: bool | None = None
    header: bool | None = None
    skip_lines: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    comments: bool | None = None
    quotes: bool = True
    lenient: bool = False
    format: str | None = None
    sheet: str | int | None = None
    bipartite: bool = False
    reverse: bool = False
    where: tuple[Condition, ...] = ()

    def __post_init__(self) -> None:
        given: Any = [self.where] if isinstance(self.where, str) else self.where
        if hasattr(given, "items"):
            given = [f"{column}={value}" for column, value in given.items()]
        object.__setattr__(self, "where", tuple(map(_condition, given)))
        truth_value("reverse", self.reverse)
        if truth_value("bipartite", self.bipartite) and self.directed:
            raise ValueError("--bipartite walks each edge both ways, so it cannot be --directed")
        if self.format is not None:
            name = str(self.format).lower()
            object.__setattr__(self, "format", _ALIASES.get(name, name))
            if self.format not in FORMATS:
                raise ValueError(f"--format must be one of {', '.join(FORMATS)}, not {name!r}")
        whole_number("--skip-lines", self.skip_lines, 0)
        if self.unweighted and self.weight is not None:
            raise ValueError("--weight and --unweighted contradict each other")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise ValueError(f"--delimiter must be one ASCII character, not {mark!r}")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise ValueError(f"--encoding {self.encoding!r} is not a known encoding") from None

    def allow_only(self, kind: str, *names: str) -> None:
        """Refuse by name a choice that this kind of file cannot honour."""
        for flag in self.flags_besides(*_ALWAYS_ALLOWED, *names):
            raise ReadingError(f"{flag} does not apply to {kind}")

    def flags_besides(self, *names: str) -> list[str]:
        """The flags of the other choices that were made."""
        return [
            f"--{'no-' * (value is False)}{field.name.replace('_', '-')}".replace("no-dir", "undir")
            for field in fields(self)
            if (value := getattr(self, field.name)) != field.default and field.name not in names
        ]

    @property
    def names_an_end(self) -> bool:
        """Whether the caller has vouched for the columns of a table."""
        return self.source is not None or self.target is not None

    def is_directed(self, file_says: bool) -> bool:
        """The caller's word on direction, or else the file's."""
        return file_says if self.directed is None else self.directed


class NoEdges(ReadingError):
    """A file is empty, which for one of several parts is no fault."""

    def __init__(self, problem: str = "there are no edges in it") -> None:
        super().__init__(problem)

    @classmethod
    def under(cls, choices: Choices, broken: bool = False) -> "NoEdges":
        if not choices.where:
            return cls(f"there are no edges in it{', only broken rows' * broken}")
        return cls(f"no edge has {' and '.join(map(excerpt, choices.where))}, spelled just so")


def counted(number: int, one: str, many: str | None = None) -> str:
    """A number with its noun, such as ``1 row`` or ``2,000 rows``."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def excerpt(text: object) -> str:
    """A short, printable quotation for a message."""
    whole = "" if text is None else str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")
