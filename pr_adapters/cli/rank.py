"""``nbpr rank``: read a file, solve, and write the ranking."""

import math
from argparse import Namespace
from functools import partial

import nbpr
from nbpr.local import LocalResult
from pr_adapters.cli.destination import check_destination
from pr_adapters.cli.inputs import Inputs, input_files, read_inputs, refuse_options
from pr_adapters.cli.outputs import WRITERS, batches_of, goes_to_terminal, write_batches
from pr_adapters.cli.rankings import show_rankings
from pr_adapters.cli.terminal import Bar, progress_bar, shown_bound, tell_reading
from pr_adapters.files.choices import counted

_DEFAULT_TOL = 1e-6
_FOR_ONE_WHOLE_SOLVE = (
    *("rtol", "dangling", "start", "variant", "iterations"),
    *("schedule", "reduce", "perforate", "stall", "crash"),
)


def run(arguments: Namespace) -> None:
    """Run the command."""
    try:
        _rank(arguments)
    except nbpr.NotConverged as error:
        raise RuntimeError(str(error).replace("max_iter", "--max-iter")) from error


def _rank(arguments: Namespace) -> None:
    if arguments.mpi:
        from pr_adapters.cli.mpi import rank_together

        if answer := rank_together(arguments):
            _write(arguments, *answer, None)
        return
    _check_options(arguments)
    with progress_bar(arguments.quiet) as bar:
        with bar.reading():
            inputs = read_inputs(arguments)
        if arguments.local:
            # A push runs on one thread, which is within any limit.
            inputs.keywords.pop("threads", None)
            inputs.keywords.update(
                {} if arguments.epsilon is None else {"epsilon": arguments.epsilon}
            )
        bar.begin("Preparing")
        result = _solve(arguments, inputs, bar) if arguments.queries is None else None
    if result is None:
        from pr_adapters.cli.queries import rank_each

        rank_each(arguments, inputs)
    else:
        _write(arguments, result, inputs.account, inputs.warnings, inputs.listed)


def _check_options(arguments: Namespace) -> None:
    if arguments.queries is not None:
        refuse_options(arguments, ("seed", "seeds", *_FOR_ONE_WHOLE_SOLVE), "--queries")
    if arguments.local:
        if arguments.seed is arguments.seeds is arguments.queries is None:
            raise ValueError("--local needs a --seed, or --seeds, or --queries")
        refuse_options(arguments, ("tol", "max_iter", *_FOR_ONE_WHOLE_SOLVE), "--local")
    elif arguments.epsilon is not None:
        raise ValueError("--epsilon applies only with --local")
    if arguments.output is not None:
        check_destination(arguments.output, WRITERS, input_files(arguments))


def _solve(arguments: Namespace, inputs: Inputs, bar: Bar) -> nbpr.Result | LocalResult:
    graph, keywords, *_ = inputs
    if arguments.local:
        return nbpr.pagerank_local(graph, **keywords)
    report = partial(bar.converging, tol=keywords.get("tol", _DEFAULT_TOL)) if bar.shown else None
    return nbpr.pagerank(graph, variant=arguments.variant or "auto", progress=report, **keywords)


def _write(
    arguments: Namespace,
    result: nbpr.Result | LocalResult,
    account: str,
    warnings: list[str],
    among: nbpr.VertexSet | None,
) -> None:
    """Give the account and the bound, then the ranking: to a file, a terminal or a pipe."""
    tell_reading(arguments, f"{account}; {_proof(result)}", warnings)
    if goes_to_terminal(arguments):
        show_rankings([(None, result)], arguments.top, among)
    else:
        write_batches(arguments.output, batches_of(result, arguments.top, among))


def _proof(result: nbpr.Result | LocalResult) -> str:
    error = f"L1 error at most {shown_bound(result.error_bound)}"
    if isinstance(result, LocalResult):
        return f"{error} after touching {counted(len(result.scores), 'vertex', 'vertices')}"
    if result.relative_bound < math.inf:
        error += f" and relative error at most {shown_bound(result.relative_bound)}"
    return f"{error} after {counted(result.iterations, 'sweep')}"
