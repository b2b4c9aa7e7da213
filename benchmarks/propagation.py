"""32 signed columns on an undirected graph, against SciPy; contributions, in prepared solves."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

import nbpr
from benchmarks.method import best_times, command_line, with_summary, write_table
from benchmarks.suites.graphs import Arcs, benchmark_set, real_files

_ALPHA, _TOL, _COLUMNS = 0.85, 1e-6, 32


def _iterated(M: Any, X: Any, steps: int, start: Any = None) -> Any:
    """M holds alpha already."""
    kept, values = X * X.dtype.type(1 - _ALPHA), X if start is None else start
    for _ in range(steps):
        values = M @ values
        values += kept
    return values


def speedups(arcs: Arcs, repeats: int) -> dict[str, float]:
    A = scipy.sparse.csr_array((np.ones(len(arcs.sources)), arcs[2:4]), shape=(arcs.n, arcs.n))
    A = ((A + A.T) > 0).astype(float)
    graph = nbpr.Graph.from_edges(*scipy.sparse.triu(A).coords, n=arcs.n, directed=False)
    root = scipy.sparse.diags_array(np.maximum(A.sum(0), 1) ** -0.5)
    M = scipy.sparse.csr_array(scipy.sparse.csr_matrix(_ALPHA * (root @ A @ root)))
    M.indices, M.indptr = M.indices.astype(np.int32), M.indptr.astype(np.int32)
    X = np.random.default_rng(0).normal(size=(arcs.n, _COLUMNS))
    truth, sizes = _iterated(M, X, 130), np.linalg.norm(X, axis=0)

    def error(values: Any) -> float:
        return float((np.linalg.norm(values - truth, axis=0) / sizes).max())

    steps, values = 0, X
    while error(values) > _TOL:
        steps, values = steps + 1, _iterated(M, X, 1, values)
    if error(nbpr.propagate(graph, X, tol=_TOL).values) > _TOL:
        raise SystemExit(f"propagate misses its tol on {arcs.name}")

    def speedup(M: Any, X: Any, steps: int, /, **options: Any) -> float:
        ours = partial(nbpr.propagate, graph, X, **options)
        if options and not np.allclose(ours().values, _iterated(M, X, steps), atol=1e-3):
            raise SystemExit(f"the steps differ on {arcs.name}")
        times = best_times({"nbpr": ours, "SciPy": partial(_iterated, M, X, steps)}, repeats)
        return times["SciPy"] / times["nbpr"]

    return {
        "to 1e-6": speedup(M, X, steps),
        "10 steps": speedup(M, X, 10, steps=10),
        "10 steps, float32": speedup(M.astype(np.float32), X.astype(np.float32), 10, steps=10),
    }


def contribution_costs(arcs: Arcs, repeats: int) -> dict[str, float]:
    solve = partial(nbpr.pagerank, graph := arcs.graph())
    order = solve().scores.argsort()
    vertices = {"the first vertex": order[-1], "the 1,000th": order[-min(1000, arcs.n)]}
    runs = {name: partial(nbpr.contributions, graph, int(v)) for name, v in vertices.items()}
    times = best_times({**runs, "solve": solve}, repeats)
    return {name: times[name] / times["solve"] for name in runs}


def main() -> None:
    parts = {"signals": (speedups, min), "contributions": (contribution_costs, max)}
    arguments = command_line(__doc__, parts)
    for part in arguments.parts:
        measure, worst = parts[part]
        graphs = benchmark_set(arguments.graphs or [*real_files()])
        rows = {arcs.name: measure(arcs, arguments.repeats) for arcs in graphs}
        write_table(arguments.out / f"{part}.md", "graph", with_summary(rows, worst))


if __name__ == "__main__":
    main()
