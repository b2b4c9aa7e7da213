"""What the caller asks of a reader, and the words that its messages share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

from nbpr.base.checks import whole_number

FORMATS = (
    *("edgelist", "parquet", "workbook", "adjlist", "matrix", "sif"),
    *("graphml", "gexf", "gml", "pajek", "json", "mtx", "ligra", "metis", "dimacs"),
)
_ALIASES = {
    "csv": "edgelist",
    "tsv": "edgelist",
    **dict.fromkeys(("xlsx", "xls", "ods"), "workbook"),
}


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

    def __post_init__(self) -> None:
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
        for field in fields(self):
            value = getattr(self, field.name)
            allowed = field.name in ("unweighted", "directed", "format", *names)
            if value != field.default and not allowed:
                flag = ("no-" if value is False else "") + field.name.replace("_", "-")
                raise ValueError(f"--{flag} does not apply to {kind}")

    @property
    def names_an_end(self) -> bool:
        """Whether the caller has vouched for the columns of a table."""
        return self.source is not None or self.target is not None

    def is_directed(self, file_says: bool) -> bool:
        """The caller's word on direction, or else the file's."""
        return file_says if self.directed is None else self.directed


class NoEdges(ValueError):
    """A file is empty, which for one of several parts is no fault."""

    def __init__(self, message: str = "there are no edges in it") -> None:
        super().__init__(message)


class NamedError(ValueError):
    """Its message already names the file at fault."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begin any error with the name of the input."""
    try:
        yield
    except NamedError:
        raise
    except ValueError as error:
        raise NamedError(f"{name}: {error}") from error


def counted(number: int, one: str, many: str | None = None) -> str:
    """A number with its noun, such as ``1 row`` or ``2,000 rows``."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def excerpt(text: object) -> str:
    """A short, printable quotation for a message."""
    whole = "" if text is None else str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")
