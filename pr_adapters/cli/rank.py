"""``nbpr rank``: read a file, solve, and write the ranking."""

import sys
from argparse import Namespace
from functools import partial

import nbpr
from pr_adapters.cli.inputs import engine_keywords, read_graph
from pr_adapters.cli.outputs import WRITERS, Ranking, print_csv
from pr_adapters.cli.saving import check_destination, replacing
from pr_adapters.cli.terminal import Bar, progress_bar, show_table, shown_bound, tell
from pr_adapters.files.choices import counted

_TABLE_ROWS = 20
_DEFAULT_TOL = 1e-6


def run(arguments: Namespace) -> None:
    """Run the command."""
    if arguments.mpi:
        from pr_adapters.cli.mpi import rank_together

        if answer := rank_together(arguments):
            write(arguments, *answer)
        return
    if arguments.output is not None:
        check_destination(arguments.output, WRITERS, arguments.file)
    with progress_bar() as bar:
        bar.begin("Reading")
        graph, account = read_graph(arguments)
        bar.begin("Preparing")
        result = solve(arguments, graph, bar)
    write(arguments, result, account)


def solve(arguments: Namespace, graph: nbpr.Graph, bar: Bar) -> nbpr.Result:
    """Rank the graph as the arguments ask."""
    keywords = engine_keywords(arguments, graph)
    tol = keywords.get("tol", _DEFAULT_TOL)
    try:
        return nbpr.pagerank(
            graph,
            variant=arguments.variant or "auto",
            progress=partial(bar.converging, tol=tol) if bar.shown else None,
            **keywords,
        )
    except nbpr.NotConverged as error:
        raise RuntimeError(str(error).replace("max_iter", "--max-iter")) from error


def write(arguments: Namespace, result: nbpr.Result, account: str) -> None:
    """Give the account and the bound, then the ranking: to a file, a terminal or a pipe."""
    sweeps = counted(result.iterations, "sweep")
    tell(f"{account}; L1 error at most {shown_bound(result.error_bound)} after {sweeps}")
    top = len(result.scores) if arguments.top is None else arguments.top
    if arguments.output is not None:
        with replacing(arguments.output) as (file, suffix):
            WRITERS[suffix](file, Ranking.of(result, top))
    elif sys.stdout is None:
        raise ValueError("standard output is closed; give -o")
    elif sys.stdout.isatty():
        best = result.top(_TABLE_ROWS if arguments.top is None else top)
        rows = ([str(at), str(label), f"{score:#.6g}"] for at, (label, score) in enumerate(best, 1))
        show_table(["rank", "node", "score"], rows, names=1)
    else:
        print_csv(Ranking.of(result, top))
