"""The best vertices as a table on a terminal, with a mark on each place that is not proved."""

import math
from collections.abc import Iterable

import numpy as np

import nbpr
from nbpr.local import LocalResult
from pr_adapters.cli.spelling import spelled
from pr_adapters.cli.terminal import show_table, tell

_TABLE_ROWS = 20


def show_rankings(
    results: Iterable[tuple[str | None, nbpr.Result | LocalResult]],
    count: int | None,
    among: nbpr.VertexSet | None,
) -> None:
    """Results have the names of their queries, or there is just one."""
    rows, is_local = [], False
    for query, result in results:
        rows += [
            [query, *row] for row in _rows(result, _TABLE_ROWS if count is None else count, among)
        ]
        is_local = isinstance(result, LocalResult)
    first = int(query is None)
    headings = ["query", "rank", "node", "score", ""]
    show_table(headings[first:], [row[first:] for row in rows], names=("query", "node"))
    if any(row[-1] for row in rows):
        flag = "a smaller --epsilon" if is_local else "--rtol 1e-9" if first else "a smaller --tol"
        tell(f"? marks a tie, or a place that is not proved; {flag} may prove it")


def _rows(
    result: nbpr.Result | LocalResult, count: int, among: nbpr.VertexSet | None
) -> list[list[str]]:
    """A place is proved if the gaps above and below it both are."""
    best = result._leaders(count + 1, (), among)
    gaps = best.proved_gaps(result.error_bound, getattr(result, "relative_bound", math.inf))
    proved = np.append(True, gaps) & np.append(gaps, True)
    return [
        [str(at + 1), spelled(label), f"{best.scores[at]:#.6g}", "" if proved[at] else "?"]
        for at, label in enumerate(result._named(best.vertices[:count]))
    ]
