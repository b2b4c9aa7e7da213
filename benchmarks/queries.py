"""What a query costs with its filters, its two sides or its file, as a ratio to the bare one."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import nbpr
from benchmarks.method import SHORT_PAUSE_SECONDS, best_times, command_line, write_table
from benchmarks.suites.graphs import Arcs, benchmark_set
from pr_adapters import files, tables
from pr_adapters.cli import main as command

_AMONG, _SETS = 50_000, 1000


def costs(arcs: Arcs, repeats: int, folder: Path) -> dict[str, float]:
    rng, labels = np.random.default_rng(0), np.array([f"page/{v}.html" for v in range(arcs.n)])
    graph = nbpr.Graph.from_edges(arcs.sources, arcs.targets, labels=labels.tolist())
    among = graph.subset(rng.choice(labels, min(_AMONG, arcs.n // 2), replace=False).tolist())
    sets = [
        dict.fromkeys(seeds, 1) for seeds in labels[rng.choice(arcs.sources, (_SETS, 5))].tolist()
    ]

    def ratio(run: Callable[[], Any], bare: Callable[[], Any], repeats: int = repeats) -> float:
        times = best_times({"run": run, "bare": bare}, repeats, SHORT_PAUSE_SECONDS)
        return times["run"] / times["bare"]

    def with_top(solve: Callable[..., Any], count: int) -> float:
        def bare() -> None:
            for seeds in sets[:count]:
                solve(seeds)

        return ratio(lambda: [solve(seeds).top(20, among=among) for seeds in sets[:count]], bare)

    seeds = labels[rng.choice(arcs.sources, 2000)].tolist()
    rows = partial(nbpr.top_k_matrix, graph, 20, seeds=seeds, epsilon=1e-4)
    ids = pd.DataFrame({"source": arcs.sources, "target": arcs.targets})
    names = pd.DataFrame({"source": labels[arcs.sources], "target": labels[arcs.targets]})
    names.to_csv(edges := folder / "edges.csv", index=False)
    lines = [f"q{at}\t{seed}\n" for at, seeds in enumerate(sets) for seed in seeds]
    (folder / "sets.tsv").write_text("".join(lines))
    flags = "--queries", folder / "sets.tsv", "--top", 20, "--quiet", "-o", folder / "out.csv"
    prepare = partial(tables.prepare, ids)
    return {
        "local, top 20 among": with_top(partial(nbpr.pagerank_local, graph, epsilon=1e-5), 100),
        "whole, top 20 among": with_top(lambda s: nbpr.pagerank(graph, personalization=s), 5),
        "top_k_matrix, filtered": ratio(partial(rows, among=among, exclude_neighbours=True), rows),
        "two sides, over directed": ratio(partial(prepare, bipartite=True), prepare),
        "over undirected": ratio(
            partial(prepare, bipartite=True), partial(prepare, directed=False)
        ),
        "--queries": ratio(
            lambda: command([*map(str, ("rank", edges, *flags))]),
            lambda: sum(each.converged for each in nbpr.pagerank_many(files.read(edges), sets)),
            min(repeats, 2),
        ),
    }


def main() -> None:
    arguments = command_line(__doc__, [])
    with tempfile.TemporaryDirectory() as folder:
        rows = {
            arcs.name: costs(arcs, arguments.repeats, Path(folder))
            for arcs in benchmark_set(arguments.graphs or ["web-17", "rmat-16", "social-18"])
        }
    write_table(arguments.out / "queries.md", "graph", rows)


if __name__ == "__main__":
    main()
