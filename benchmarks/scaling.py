"""How the default variant grows with the graph and the threads, and how near the limit it runs."""

import tracemalloc
from functools import partial

import numpy as np

import nbpr
from benchmarks.method import best_times, command_line, write_table
from benchmarks.suites.graphs import Arcs, benchmark_set
from nbpr.base.arrays import Ids
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, thread_range
from nbpr.runtime.threads.cpus import usable_cpus

_PASSES = 10


@kernel
def _stream(control: Control, indices: Ids, sink: Ids) -> None:
    own = thread_range(indices.size, control)
    first, end = own.start, own.stop
    part = indices[first:end]
    for _ in range(_PASSES):
        folded = sink[control.thread]
        for edge in range(part.size):
            folded ^= part[edge]
        sink[control.thread] = folded


def speed(arcs: Arcs, repeats: int) -> dict[str, float]:
    """A whole prepared solve at 1e-10, certificates included, against only reading the indices."""
    solve, threads = partial(nbpr.pagerank, arcs.graph(), tol=1e-10), usable_cpus()
    indices = arcs.sources.astype(np.uint32)
    contenders = {
        "one": partial(solve, threads=1),
        "all": partial(solve, threads=threads),
        "stream": partial(team.run, _stream, threads, indices, np.zeros(threads, np.uint32)),
    }
    for warm in contenders.values():
        warm()
    times, sweeps = best_times(contenders, repeats), solve(threads=threads).iterations
    return {
        "million edges": len(indices) / 1e6,
        "ms": 1e3 * times["all"],
        "sweeps": sweeps,
        "ns an edge and sweep": 1e9 * times["all"] / sweeps / len(indices),
        "ns to stream an index": 1e9 * times["stream"] / _PASSES / len(indices),
        f"{threads} threads against 1": times["one"] / times["all"],
    }


def memory(arcs: Arcs, repeats: int) -> dict[str, float]:
    """The peak of a one-shot solve above its input. Kernels allocate nothing, so NumPy sees all."""
    nbpr.pagerank(arcs.graph())
    tracemalloc.start()
    nbpr.pagerank(arcs.graph(), tol=1e-10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    allowed = 16 * len(arcs.sources) + 200 * arcs.n
    return {"peak MB": peak / 1e6, "part of 16 B an edge + 200 a vertex": peak / allowed}


def main() -> None:
    measures = {"speed": speed, "memory": memory}
    arguments = command_line(__doc__, measures)
    rows: dict[str, dict[str, float]] = {}
    for arcs in benchmark_set(arguments.graphs):
        rows[arcs.name] = {}
        for part in arguments.parts:
            rows[arcs.name] |= measures[part](arcs, arguments.repeats)
    write_table(arguments.out / "scaling.md", "graph", rows)


if __name__ == "__main__":
    main()
