"""How many times longer a solve takes beside a busy process, for nbpr and for igraph."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from statistics import median
from typing import Any

import nbpr
from benchmarks.method import (
    SHORT_PAUSE_SECONDS,
    best_times,
    busy_neighbour,
    command_line,
    power_method,
    verify,
    with_summary,
    write_table,
)
from benchmarks.peers import IGRAPH_SLACK, IGRAPH_TOL, igraph_graph
from benchmarks.suites.graphs import Arcs, benchmark_set

_CALLS_PER_ROUND = 5
_START_SECONDS = 0.1


def slowdowns(arcs: Arcs, rounds: int) -> dict[str, float]:
    """Of the median call, as the best would be one that the neighbour happened to spare."""
    graph, truth = arcs.graph(), power_method(arcs)()
    contenders: dict[str, Callable[[], Any]] = {
        "nbpr": lambda: nbpr.pagerank(graph, tol=IGRAPH_TOL).scores,
        "igraph": igraph_graph(arcs).pagerank,
    }
    verify("nbpr", contenders["nbpr"](), truth, IGRAPH_TOL)
    verify("igraph", contenders["igraph"](), truth, 10 * IGRAPH_SLACK)
    alone: dict[str, list[float]] = defaultdict(list)
    crowded: dict[str, list[float]] = defaultdict(list)
    # In turn, so that drift in the machine falls on both alike.
    for _ in range(rounds):
        _record(contenders, alone)
        with busy_neighbour():
            time.sleep(_START_SECONDS)
            _record(contenders, crowded)
    return {name: median(crowded[name]) / median(alone[name]) for name in contenders}


def _record(contenders: Mapping[str, Callable[[], Any]], times: dict[str, list[float]]) -> None:
    for _ in range(_CALLS_PER_ROUND):
        for name, seconds in best_times(contenders, 1, SHORT_PAUSE_SECONDS).items():
            times[name].append(seconds)


def main() -> None:
    arguments = command_line(__doc__, ["slowdown"])
    graphs = benchmark_set(arguments.graphs or ["everyday"])
    rows = {arcs.name: slowdowns(arcs, arguments.repeats) for arcs in graphs}
    write_table(arguments.out / "slowdown.md", "graph", with_summary(rows, worst=max))


if __name__ == "__main__":
    main()
