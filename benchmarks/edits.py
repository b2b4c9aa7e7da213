"""What it costs to change a graph with text labels, in prepared solves at the same ``tol``."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import nbpr
from benchmarks.method import (
    best_times,
    command_line,
    power_method,
    verify,
    with_summary,
    write_table,
)
from benchmarks.suites.graphs import Arcs, benchmark_set

_TIGHT, _LOOSE = 1e-10, 1e-6


def _changed(arcs: Arcs, added: Any, removed: Any, gone: Any) -> Arcs:
    """The same edit, made by NumPy."""
    sources, targets, n = arcs.sources, arcs.targets, arcs.n
    stays = ~np.isin(np.arange(n), gone)
    kept = stays[sources] & stays[targets] & ~np.isin(sources * n + targets, removed @ [n, 1])
    ends = np.vstack([np.column_stack([sources, targets])[kept], added])
    return Arcs(arcs.name, int(stays.sum()), *(stays.cumsum() - 1)[ends.T])


def costs(arcs: Arcs, repeats: int) -> dict[str, float]:
    rng, labels = np.random.default_rng(0), [f"page/{v}.html" for v in range(arcs.n)]
    graph = nbpr.Graph.from_edges(arcs.sources, arcs.targets, labels=labels)
    chosen, none = rng.choice(len(arcs.sources), 50, replace=False), np.empty((0, 2), int)
    added = rng.integers(0, arcs.n, (50, 2))
    removed = np.column_stack([arcs.sources[chosen], arcs.targets[chosen]])
    gone = rng.choice(arcs.n, 20, replace=False)

    def named(pairs: Any) -> list[tuple[str, str]]:
        return [(labels[source], labels[target]) for source, target in pairs.tolist()]

    def cost(run: Callable[[], Any], tol: float, expected: Arcs | None = None) -> float:
        if expected is not None:
            verify("an edited graph", run().scores, power_method(expected)(), tol)
        times = best_times({"run": run, "solve": partial(nbpr.pagerank, graph, tol=tol)}, repeats)
        return times["run"] / times["solve"]

    def rebuilt(new: Arcs) -> nbpr.Graph:
        return nbpr.Graph.from_edges(new.sources, new.targets, labels=labels)

    old, solve = nbpr.pagerank(graph, tol=_LOOSE), partial(nbpr.pagerank, tol=_TIGHT)
    edit = partial(graph.edit, add=named(added), remove=named(removed))
    edited, leavers = _changed(arcs, added, removed, []), [labels[v] for v in gone]

    def with_link(pair: Any) -> float:
        link, new = named(pair), _changed(arcs, pair, none, [])
        return cost(lambda: nbpr.pagerank(graph.edit(add=link), start=old), _LOOSE, new)

    return {
        "50 links in, 50 out": cost(edit, _TIGHT),
        "and a solve": cost(lambda: solve(edit()), _TIGHT, edited),
        "a rebuild and a solve": cost(lambda: solve(rebuilt(edited)), _TIGHT, edited),
        "20 vertices out, and a solve": cost(
            lambda: solve(graph.edit(remove_vertices=leavers)),
            _TIGHT,
            _changed(arcs, none, none, gone),
        ),
        "one link, from the old result": float(np.median([*map(with_link, added[:3, None])])),
    }


def main() -> None:
    arguments = command_line(__doc__, [])
    rows = {arcs.name: costs(arcs, arguments.repeats) for arcs in benchmark_set(arguments.graphs)}
    write_table(arguments.out / "edits.md", "graph", with_summary(rows, worst=max))


if __name__ == "__main__":
    main()
