"""Local queries: against PyTorch Geometric, against whole solves, and time against error.

The part ``pyg`` needs torch and torch_geometric, which no extra installs.
"""

from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

import nbpr
from benchmarks import charts
from benchmarks.method import (
    best_times,
    command_line,
    error,
    power_method,
    with_summary,
    write_table,
)
from benchmarks.suites.graphs import Arcs, load, real_files
from nbpr.base.arrays import Ints
from nbpr.local import LocalResult

_EPSILON = 1e-4
_COPIES = 30


def _seeds(arcs: Arcs, count: int) -> Ints:
    """Vertices with out-edges."""
    return np.random.default_rng(count).choice(np.unique(arcs.sources), count, replace=False)


def _rows(graph: nbpr.Graph, seeds: Ints) -> partial[object]:
    run = partial(nbpr.top_k_matrix, graph, 32, seeds=seeds, epsilon=_EPSILON)
    run()
    return run


def against_pyg(arcs: Arcs, repeats: int) -> dict[str, float]:
    """Both use every core. Their conversion is timed by a call for one seed, and taken off."""
    torch, get_ppr = import_module("torch"), import_module("torch_geometric.utils").get_ppr
    index, seeds = torch.from_numpy(np.stack([arcs.sources, arcs.targets])), _seeds(arcs, 4000)
    theirs = partial(get_ppr, index, 0.15, _EPSILON, num_nodes=arcs.n)
    contenders = {
        "conversion": partial(theirs, target=torch.from_numpy(seeds[:1])),
        "theirs": partial(theirs, target=torch.from_numpy(seeds)),
        "ours": _rows(arcs.graph(), seeds),
    }
    contenders["conversion"]()
    times = best_times(contenders, repeats)
    return {"get_ppr": (times["theirs"] - times["conversion"]) / times["ours"]}


def against_solves(arcs: Arcs, repeats: int) -> dict[str, float]:
    """For each seed, against the faster way to solve at ``tol=1e-2``."""
    graph, seeds = arcs.graph(), _seeds(arcs, 4000)
    queries = [{seed: 1} for seed in seeds[:16].tolist()]
    contenders = {
        "many": lambda: list(nbpr.pagerank_many(graph, queries, tol=1e-2)),
        "loop": lambda: [nbpr.pagerank(graph, personalization=one, tol=1e-2) for one in queries],
        "ours": _rows(graph, seeds),
    }
    times = best_times(contenders, repeats + 1)
    each = times.pop("ours") / len(seeds)
    return {"a whole solve": min(times.values()) / len(queries) / each, "µs a seed": 1e6 * each}


def with_copies(arcs: Arcs, repeats: int) -> dict[str, float]:
    """Single queries on the graph beside 29 copies of it, over the same on the graph alone."""
    shifts = (arcs.n * np.arange(_COPIES, dtype=np.uint32))[:, None]
    ends = ((end.astype(np.uint32) + shifts).ravel() for end in (arcs.sources, arcs.targets))
    graphs = {1: arcs.graph(), _COPIES: nbpr.Graph.from_edges(*ends, n=_COPIES * arcs.n)}
    queries = [{seed: 1} for seed in _seeds(arcs, 1000).tolist()]

    def ask(graph: nbpr.Graph) -> None:
        for query in queries:
            nbpr.pagerank_local(graph, query, epsilon=_EPSILON)

    times = best_times({size: partial(ask, graph) for size, graph in graphs.items()}, repeats + 1)
    return {"slowdown with copies": times[_COPIES] / times[1]}


def plot(arcs: Arcs, repeats: int, path: Path) -> None:
    """The mean time and the mean true error of eight single seeds."""
    graph, seeds = arcs.graph(), _seeds(arcs, 8).tolist()
    reference = power_method(arcs)
    truths = [reference(seeds=[seed]) for seed in seeds]

    def dense(result: nbpr.Result | LocalResult) -> np.ndarray:
        local = isinstance(result, LocalResult)
        return np.bincount(result.vertices, result.scores, arcs.n) if local else result.scores

    def point(solve: partial[object]) -> tuple[float, float]:
        def run() -> list:
            return [solve(personalization={seed: 1}) for seed in seeds]

        mean_error = np.mean([*map(error, map(dense, run()), truths)])
        return float(mean_error), 1e3 * best_times({0: run}, repeats)[0] / len(seeds)

    series = {
        "pagerank_local, epsilon 1e-3 to 1e-10": [
            point(partial(nbpr.pagerank_local, graph, epsilon=10.0**-k)) for k in range(3, 11)
        ],
        "pagerank, tol 1e-1 to 1e-6": [
            point(partial(nbpr.pagerank, graph, tol=10.0**-k)) for k in range(1, 7)
        ],
    }
    charts.lines(path, f"One seed on {arcs.name}", ("true L1 error", "ms"), series, "xy")


CONTESTS = {"pyg": against_pyg, "solves": against_solves, "copies": with_copies}


def main() -> None:
    arguments = command_line(__doc__, [*CONTESTS, "plot"])
    names = arguments.graphs or [*real_files()] or ["web-18", "social-17"]
    rows: dict[str, dict[str, float]] = {}
    for arcs in map(load, names):
        for part in filter(CONTESTS.__contains__, arguments.parts):
            rows.setdefault(arcs.name, {}).update(CONTESTS[part](arcs, arguments.repeats))
    if rows:
        summary = with_summary(rows)
        del summary["worst"]
        write_table(arguments.out / "local.md", "graph", summary)
    if "plot" in arguments.parts:
        name = "dblp-2010" if "dblp-2010" in names else names[0]
        plot(load(name), arguments.repeats, arguments.out / "local.png")


if __name__ == "__main__":
    main()
