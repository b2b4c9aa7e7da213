"""Read a graph from a file. The format is recognised by its content."""

import os
from typing import Literal

import nbpr
from pr_adapters.files.choices import Choices

__all__ = ["read"]


def read(
    path: str | os.PathLike[str],
    *,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    unweighted: bool = False,
    directed: bool | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    comments: bool | None = None,
    quotes: bool = True,
    lenient: bool = False,
) -> nbpr.Graph:
    """Read a local file, or standard input if ``path`` is ``"-"``, keeping the file's own labels.

    Most files need no keyword. An error names the flag of ``nbpr rank`` that settles it, and the
    keyword has the same name: ``--no-header`` is ``header=False``.

    :param source: the column where edges start: a name, or a position counted from 1.
    :param target: the column where edges end.
    :param weight: the column of weights.
    :param unweighted: ignore any weights.
    :param directed: overrule what the file says of direction.
    :param header: whether the first row names the columns.
    :param skip_lines: ignore this many lines at the top.
    :param delimiter: the character between fields. A space stands for any run of blanks.
    :param decimal: the decimal mark of the weights.
    :param encoding: the text encoding, by any name that Python knows.
    :param comments: whether a line such as ``#a,b`` is a comment. If false, none is.
    :param quotes: if false, ``"`` is an ordinary character.
    :param lenient: skip broken rows, and accept fewer edges than the file promises.
    :raises ValueError: if the file is broken or ambiguous.
    :raises OSError: if it cannot be opened.
    """
    from pr_adapters.files.formats import load

    choices = Choices(
        source=source,
        target=target,
        weight=weight,
        unweighted=unweighted,
        directed=directed,
        header=header,
        skip_lines=skip_lines,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        comments=comments,
        quotes=quotes,
        lenient=lenient,
    )
    return load(path, choices).graph
