"""``nbpr compare``: time the variants on one graph."""

import time
from argparse import Namespace
from typing import Any, NamedTuple

import nbpr
from nbpr.base.extras import require
from nbpr.base.replacing import replacing
from nbpr.variants import REGISTRY
from pr_adapters.cli.destination import check_destination
from pr_adapters.cli.inputs import input_files, read_inputs
from pr_adapters.cli.terminal import progress_bar, show_table, shown_bound, tell, tell_reading

_PLOT_FORMATS = (".png", ".svg", ".pdf")
# A quick solve is repeated and its best time kept, since one short timing is mostly noise.
_MOST_RUNS, _SECONDS_OF_RUNS = 5, 1.0


class Timing(NamedTuple):
    """How one variant did."""

    variant: str
    seconds: float
    sweeps: int
    error_bound: float
    converged: bool

    @property
    def name(self) -> str:
        """The variant, marked if it fell short of the tolerance."""
        return self.variant if self.converged else f"{self.variant} (not converged)"


def run(arguments: Namespace) -> None:
    """Run the command."""
    if arguments.plot is not None:
        check_destination(arguments.plot, _PLOT_FORMATS, input_files(arguments))
        require("matplotlib", "files")
    timings, skipped = [], []
    with progress_bar(arguments.quiet) as bar:
        with bar.reading():
            graph, keywords, _, account, warnings = read_inputs(arguments)
        for variant in dict.fromkeys(arguments.variant or nbpr.VARIANTS):
            bar.begin(f"Timing {variant}")
            try:
                timings.append(_timed(graph, variant, keywords))
            except (ImportError, RuntimeError) as error:
                # Only a variant that needs an extra can lack its package or its hardware.
                if REGISTRY[variant].extra is None:
                    raise
                skipped.append(f"skipped {variant}: {error}")
    tell_reading(arguments, account, warnings)
    for message in skipped:
        tell(message)
    if not timings:
        raise RuntimeError("none of those variants can run here")
    rows = (
        [row.name, f"{1000 * row.seconds:,.2f}", str(row.sweeps), shown_bound(row.error_bound)]
        for row in timings
    )
    show_table(["variant", "time (ms)", "sweeps", "error bound"], rows, names=["variant"])
    if arguments.plot is not None:
        _plot(arguments.plot, timings, graph)


def _timed(graph: nbpr.Graph, variant: str, keywords: dict[str, Any]) -> Timing:
    def solve() -> Timing:
        began = time.perf_counter()
        try:
            result = nbpr.pagerank(graph, variant=variant, **keywords)
        except nbpr.NotConverged as error:
            result = error.result
        seconds = time.perf_counter() - began
        return Timing(variant, seconds, result.iterations, result.error_bound, result.converged)

    # The first solve compiles the kernels and builds the variant's layout.
    solve()
    runs = [solve()]
    while len(runs) < _MOST_RUNS and sum(run.seconds for run in runs) < _SECONDS_OF_RUNS:
        runs.append(solve())
    return min(runs, key=lambda run: run.seconds)


def _plot(name: str, timings: list[Timing], graph: nbpr.Graph) -> None:
    # A bare Figure needs no display, which pyplot would look for.
    figure = require("matplotlib.figure", "files").Figure(
        figsize=(8, 1.4 + 0.4 * len(timings)), layout="constrained"
    )
    axes = figure.subplots()
    bars = axes.barh([row.name for row in timings], [1000 * row.seconds for row in timings])
    captions = [f"{row.sweeps} sweeps, error ≤ {shown_bound(row.error_bound)}" for row in timings]
    axes.bar_label(bars, captions, padding=4, fontsize="small")
    axes.invert_yaxis()
    axes.margins(x=0.4)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(xlabel="time (ms)", title=f"PageRank of {graph.n:,} vertices and {graph.m:,} edges")
    with replacing(name) as file:
        figure.savefig(file, format=name.rpartition(".")[2].lower(), dpi=150)
