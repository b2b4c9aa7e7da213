"""``nbpr why``: a vertex's score and place, the links that bring it, and where it began."""

from argparse import Namespace
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

import nbpr
from nbpr.base.checks import real_number
from nbpr.base.order import leaders
from nbpr.equation.problem import Problem, make_problem
from nbpr.explain import explain, flows_along
from nbpr.graph.links import sinks
from pr_adapters.cli.inputs import read_inputs
from pr_adapters.cli.outputs import csv_field, for_pipe, goes_to_terminal, print_lines
from pr_adapters.cli.spelling import Finder, spelled
from pr_adapters.cli.terminal import progress_bar, show_table, shown_bound, tell_reading

_TABLE_ROWS = 10


class _Row(NamedTuple):
    kind: str
    rank: int | str
    node: Hashable
    score: float


def run(arguments: Namespace) -> None:
    """Run the command."""
    is_table = goes_to_terminal(arguments)
    with progress_bar(arguments.quiet) as bar:
        with bar.reading():
            graph, keywords, _, account, warnings = read_inputs(arguments)
        [label] = Finder(graph).labels("LABEL", [arguments.label])
        [vertex] = graph._labels.lookup([label]).tolist()
        bar.begin("Ranking, and tracing back")
        problem = make_problem(
            graph, keywords.get("alpha", 0.85), keywords.get("personalization"), None
        )
        tol = real_number("tol", keywords.get("tol", 1e-6), 0)
        ranks, origins = explain(graph, problem, vertex, tol, arguments.threads)
    bounds = (shown_bound(each.error_bound) for each in (ranks, origins))
    proof = "L1 error at most {} in the scores, and {} in the origins".format(*bounds)
    tell_reading(arguments, f"{account}; {proof}", warnings)

    count = _TABLE_ROWS if arguments.top is None and is_table else arguments.top
    rows = [*_rows(graph, problem, ranks, origins, vertex, graph.n if count is None else count)]
    shares = [row.score / rows[0].score if rows[0].score else 0.0 for row in rows]
    headings = [*_Row._fields, "share"]
    if is_table:
        cells = (
            [kind, str(rank), spelled(node), f"{score:#.6g}", f"{share:.1%}"]
            for (kind, rank, node, score), share in zip(rows, shares, strict=True)
        )
        show_table(headings, cells, names=("kind", "node"))
        return
    lines = (
        f"{kind},{rank},{csv_field(node, for_pipe)},{score!r},{share!r}\n"
        for (kind, rank, node, score), share in zip(rows, shares, strict=True)
    )
    print_lines([",".join(headings) + "\n", *lines])


def _rows(
    graph: nbpr.Graph,
    problem: Problem,
    ranks: nbpr.Result,
    origins: nbpr.Result,
    vertex: int,
    count: int,
) -> Iterator[_Row]:
    """The links and the restart add up to the score, and so do the origins."""
    label, score = graph._labels[vertex], float(ranks.scores[vertex])
    yield _Row("vertex", 1 + int(np.count_nonzero(ranks.scores > score)), label, score)
    links, alpha, teleport, _ = problem
    restart = float(
        teleport[vertex] * (1 - alpha + alpha * ranks.scores[links.derived(sinks)].sum())
    )
    offsets, ends, _ = graph._stored.rows
    own = slice(*offsets[vertex : vertex + 2])
    sources, which = np.unique(ends[own], return_inverse=True)
    flows = alpha * flows_along(graph, ranks, own)
    brought = np.asarray(np.bincount(which, flows, len(sources)), np.float64)
    parts = {
        "link": leaders(sources.astype(np.int64), brought, count),
        "origin": leaders(None, origins.scores, count),
    }
    for kind, (vertices, scores, _) in parts.items():
        named = zip(graph._labels.at(vertices[scores > 0]), scores.tolist(), strict=False)
        yield from (_Row(kind, rank, *pair) for rank, pair in enumerate(named, 1))
        if kind == "link" and restart:
            yield _Row("restart", "", label, restart)
