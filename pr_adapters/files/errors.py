"""The readers' one error, and their one warning."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

_THE_LINE = "the line "


class ReadingError(ValueError):
    """A file is broken or ambiguous. The message is made of these attributes."""

    path: str | None
    """The file, or the part, that is at fault."""
    line: int | None
    """Counted from 1. In a format without lines it is the row or the edge, as ``unit`` says."""
    unit: str
    """``"line"``, ``"row"`` or ``"edge"``."""
    problem: str
    """What is wrong."""
    advice: str | None
    """What settles it, with the flags of ``nbpr rank``."""

    def __init__(
        self, problem: str, advice: str | None = None, line: Any = None, unit: str = "line"
    ) -> None:
        super().__init__(problem)
        self.path, self.line, self.unit = None, None if line is None else int(line), unit
        self.problem, self.advice = problem, advice

    def _because(self, cause: str, advice: str) -> Self:
        """Add a likelier cause, whose advice replaces this error's own."""
        self.problem, self.advice = f"{self.problem}, and {cause}", advice
        return self

    def __str__(self) -> str:
        text = self.problem if self.advice is None else f"{self.problem}; {self.advice}"
        if self.line is not None:
            rest = text.removeprefix(_THE_LINE)
            text = f"{self.unit} {self.line}{': ' if rest == text else ' '}{rest}"
        return text if self.path is None else f"{self.path}: {text}"


class ReadingWarning(UserWarning):
    """The input was read by a guess, or perhaps not as meant. The message says what settles it."""


class Doubt(NamedTuple):
    """What may become a warning, or explain an error."""

    cause: str
    advice: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.advice}"


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Give any error the name of the input, unless it has that of a part."""
    try:
        yield
    except ReadingError as error:
        error.path = error.path or name
        raise
    except ValueError as error:
        named = ReadingError(str(error))
        named.path = name
        raise named from error


def warn(doubts: Iterable[str]) -> None:
    """At the line that called this package."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pr_adapters."):
        frame, depth = frame.f_back, depth + 1
    for doubt in doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=depth)
