"""``nbpr rank``: read a file, solve, and write the ranking."""

import math
import sys
from argparse import Namespace
from functools import partial

import numpy as np

import nbpr
from nbpr.base.order import Leaders
from nbpr.local import LocalResult
from pr_adapters.cli.inputs import Inputs, input_files, read_inputs
from pr_adapters.cli.outputs import WRITERS, Ranking, print_csv
from pr_adapters.cli.saving import check_destination, replacing
from pr_adapters.cli.terminal import Bar, progress_bar, show_table, shown_bound, tell, tell_reading
from pr_adapters.files.choices import counted

_TABLE_ROWS = 20
_DEFAULT_TOL = 1e-6
_NOT_LOCAL = (
    *("tol", "rtol", "dangling", "start", "max_iter", "variant", "iterations"),
    *("schedule", "reduce", "perforate", "stall", "crash"),
)


def run(arguments: Namespace) -> None:
    """Run the command."""
    if arguments.mpi:
        from pr_adapters.cli.mpi import rank_together

        if answer := rank_together(arguments):
            write(arguments, *answer)
        return
    _check_local(arguments)
    if arguments.output is not None:
        check_destination(arguments.output, WRITERS, input_files(arguments))
    with progress_bar() as bar:
        bar.begin("Reading")
        inputs = read_inputs(arguments)
        bar.begin("Preparing")
        result = _push(arguments, inputs) if arguments.local else _solve(arguments, inputs, bar)
    write(arguments, result, inputs.account, inputs.warnings)


def _check_local(arguments: Namespace) -> None:
    if not arguments.local:
        if arguments.epsilon is not None:
            raise ValueError("--epsilon applies only with --local")
        return
    if arguments.seed is None and arguments.seeds is None:
        raise ValueError("--local needs a --seed, or --seeds")
    for name in _NOT_LOCAL:
        if getattr(arguments, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} cannot be used with --local")


def _push(arguments: Namespace, inputs: Inputs) -> LocalResult:
    graph, keywords, *_ = inputs
    # One push runs on one thread, which is within any limit.
    keywords.pop("threads", None)
    if arguments.epsilon is not None:
        keywords["epsilon"] = arguments.epsilon
    return nbpr.pagerank_local(graph, **keywords)


def _solve(arguments: Namespace, inputs: Inputs, bar: Bar) -> nbpr.Result:
    graph, keywords, *_ = inputs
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


def write(
    arguments: Namespace, result: nbpr.Result | LocalResult, account: str, warnings: list[str]
) -> None:
    """Give the account and the bound, then the ranking: to a file, a terminal or a pipe."""
    tell_reading(f"{account}; {_proof(result)}", warnings)
    top = len(result.scores) if arguments.top is None else arguments.top
    if arguments.output is not None:
        with replacing(arguments.output) as (file, suffix):
            WRITERS[suffix](file, Ranking.of(result, top))
    elif sys.stdout is None:
        raise ValueError("standard output is closed; give -o")
    elif sys.stdout.isatty():
        _show(result, _TABLE_ROWS if arguments.top is None else top)
    else:
        print_csv(Ranking.of(result, top))


def _proof(result: nbpr.Result | LocalResult) -> str:
    error = f"L1 error at most {shown_bound(result.error_bound)}"
    if isinstance(result, LocalResult):
        return f"{error} after touching {counted(len(result.scores), 'vertex', 'vertices')}"
    if result.relative_bound < math.inf:
        error += f" and relative error at most {shown_bound(result.relative_bound)}"
    return f"{error} after {counted(result.iterations, 'sweep')}"


def _show(result: nbpr.Result | LocalResult, count: int) -> None:
    """A place is proved if the gaps above and below it both are."""
    labels, scores = Ranking.of(result, count + 1)
    if len(scores) < len(result._labels):
        # Some vertex that a local query left untouched.
        scores = np.append(scores, 0.0)
    relative = getattr(result, "relative_bound", math.inf)
    gaps = Leaders(np.arange(len(scores)), scores).proved_gaps(result.error_bound, relative)
    proved = (np.append(True, gaps) & np.append(gaps, True))[: min(count, len(labels))]
    rows = (
        [str(at + 1), str(labels[at]), f"{scores[at]:#.6g}", "" if sure else "?"]
        for at, sure in enumerate(proved)
    )
    show_table(["rank", "node", "score", ""], rows, names=1)
    if not proved.all():
        flag = "a smaller --epsilon" if isinstance(result, LocalResult) else "--rtol 1e-9"
        tell(f"? marks a tie, or a place that is not proved; {flag} may prove it")
