"""Read a graph from a file, or from several. The format is recognised by its content."""

import logging
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Literal

import nbpr
from nbpr.base.checks import truth_value
from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError, ReadingWarning, warn

__all__ = ["ReadingError", "ReadingWarning", "read"]

_Path = str | os.PathLike[str]


def read(
    path: _Path | Iterable[_Path],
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
    format: str | None = None,
    sheet: str | int | None = None,
    vertices: _Path | Iterable[Hashable] | None = None,
    distinct: bool = False,
    bipartite: bool = False,
    reverse: bool = False,
    where: str | Iterable[str] | Mapping[str, object] = (),
) -> nbpr.Graph:
    """Read a local file, a folder or a list of parts, standard input (``"-"``) or a saved graph.

    The graph has the file's own labels. Most files need no keyword. An error or a
    :class:`ReadingWarning` names the flag of ``nbpr rank`` that settles it, and the keyword has
    the same name: ``--no-header`` is ``header=False``. The ``nbpr`` logger gets the command's
    account of the reading, at the level ``INFO``.

    :param source: the column where edges start: a name, or a position counted from 1.
    :param target: the column where edges end.
    :param weight: the column or attribute of weights.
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
    :param format: overrule what the content looks like, with a name from :doc:`files`.
    :param sheet: a workbook's sheet: a name, or a position counted from 1. Or a MAT file's matrix.
    :param vertices: labels, or a file of them, that are vertices even if they have no edge.
    :param distinct: count a repeated edge once, with the weight of its last row.
    :param bipartite: keep the two columns apart, as the labels ``(side, id)``. A side is named
        after its column, and each edge goes both ways.
    :param reverse: turn every edge round.
    :param where: keep only the rows that meet conditions such as ``"type=link"`` or ``"kind!=ad"``.
    :raises ReadingError: a ``ValueError``, if the file is broken or ambiguous.
    :raises OSError: if it cannot be opened.
    """
    from pr_adapters.files.loading import load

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
        format=format,
        sheet=sheet,
        bipartite=bipartite,
        reverse=reverse,
        where=where,  # type: ignore[arg-type]
    )
    paths = [path] if isinstance(path, str | bytes | os.PathLike) else path
    distinct = truth_value("distinct", distinct)
    loaded = load([*map(os.fsdecode, paths)], choices, vertices, distinct)
    logging.getLogger("nbpr").info("%s", loaded.account)
    warn(loaded.doubts)
    return loaded.graph
