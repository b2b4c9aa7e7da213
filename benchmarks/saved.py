"""Saved graphs: how soon one answers, what its workers share, and what it costs to prepare.

Each takes one R-MAT graph. With ``prepare --graphs rmat-26``, that is a billion edges, for which
the folder in ``--out`` needs 50 GB.
"""

import multiprocessing
import pickle
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import nbpr
from benchmarks.processes import in_new_process, private_bytes, run_command

_WORKERS = 4
_LINES_AT_ONCE = 1 << 16
Table = dict[str, dict[str, float]]


def _save_with_text_labels(scale: int, folder: Path) -> tuple[str, Any]:
    """Return a seed, and the scores."""
    from benchmarks.method import power_method
    from benchmarks.suites.graphs import rmat

    arcs = rmat(scale)
    labels = [f"https://example.org/page/{v}.html" for v in range(arcs.n)]
    graph = nbpr.Graph.from_edges(arcs.sources, arcs.targets, labels=labels)
    graph.save(folder / "graph.nbpr")
    (folder / "graph.pickle").write_bytes(pickle.dumps(graph))
    return labels[arcs.sources[len(arcs.sources) // 2]], power_method(arcs)(1e-9)


def _first_answer(path: Path, seed: str | None) -> tuple[float, float, Any]:
    """From ``load`` to the top ten; then a prepared solve, and its scores."""
    began = time.perf_counter()
    graph = nbpr.load(path)
    (nbpr.pagerank(graph) if seed is None else nbpr.pagerank_local(graph, {seed})).top(10)
    marks = [time.perf_counter()]
    for _ in range(3):
        scores = nbpr.pagerank(graph).scores
        marks.append(time.perf_counter())
    return marks[0] - began, float(np.diff(marks).min()), scores


def _serve(path: Path, seed: str, others: Any) -> int:
    graph = nbpr.load(path) if path.suffix == ".nbpr" else pickle.loads(path.read_bytes())
    nbpr.pagerank_local(graph, {seed}).top(10)
    nbpr.pagerank(graph, personalization={seed: 1}).top(10)
    others.wait()
    return private_bytes()


def opening(scale: int, folder: Path, repeats: int) -> Table:
    from benchmarks.method import verify

    seed, truth = in_new_process(_save_with_text_labels, scale, folder)
    row = {}
    for name, seeds in ("local", seed), ("whole", None):
        runs = [in_new_process(_first_answer, folder / "graph.nbpr", seeds) for _ in range(repeats)]
        verify("a saved graph", runs[0][2], truth, 1e-6)
        row[f"load to a {name} top ten, s"] = min(run[0] for run in runs)
    row["a prepared solve, s"] = min(run[1] for run in runs)
    spawn = multiprocessing.get_context("spawn")
    for name, suffix in ("mapped", "nbpr"), ("unpickled", "pickle"):
        with spawn.Manager() as manager, ProcessPoolExecutor(_WORKERS, spawn) as pool:
            task = folder / f"graph.{suffix}", seed, manager.Barrier(_WORKERS)
            held = [pool.submit(_serve, *task) for _ in range(_WORKERS)]
            row[f"a worker, {name}, MB"] = max(each.result() for each in held) / 1e6
    return {f"rmat-{scale}": row}


def _write_text(scale: int, path: Path) -> None:
    """With its repeats, in the order that it was drawn."""
    import pyarrow as pa
    import pyarrow.csv

    from benchmarks.suites.graphs import rmat_ends

    rng, lines = np.random.default_rng(scale), 16 << scale
    shuffle, schema = rng.permutation(1 << scale), pa.schema(dict.fromkeys("uv", pa.int64()))
    options = pa.csv.WriteOptions(include_header=False, delimiter="\t")
    with pa.csv.CSVWriter(path, schema, write_options=options) as writer:
        for _ in range(0, lines, _LINES_AT_ONCE):
            ends = rmat_ends(rng, scale, min(lines, _LINES_AT_ONCE))
            writer.write(pa.table([shuffle[each] for each in ends], schema=schema))


def preparing(scale: int, folder: Path, repeats: int) -> Table:
    text, saved, lines = folder / "edges.txt", folder / "edges.nbpr", 16 << scale
    in_new_process(_write_text, scale, text)
    commands = {
        "prepare": ("prepare", text, "-o", saved),
        "rank the saved graph": ("rank", saved, "--top", 10),
    }
    if scale < 25:
        commands["rank the text"] = ("rank", text, "--top", 10)
    runs = {
        name: min(run_command(*each) for _ in range(repeats)) for name, each in commands.items()
    }
    tops = [[line.split(",")[0] for line in run.output.split()] for run in runs.values()]
    if tops[1] != tops[-1] or len(tops[1]) != 11:
        raise SystemExit(f"the top ten differ: {tops[1:]}")
    print(f"The saved graph takes {saved.stat().st_size / lines:.1f} bytes an edge.")
    return {
        name: {"s": seconds, "private peak, MB": peak / 1e6, "bytes an edge": peak / lines}
        for name, (seconds, peak, _) in runs.items()
    }


def main() -> None:
    from benchmarks.method import command_line, write_table

    parts = {"open": (opening, "rmat-20"), "prepare": (preparing, "rmat-22")}
    arguments = command_line(__doc__, parts)
    for part in arguments.parts:
        measure, usual = parts[part]
        scale = int((arguments.graphs or [usual])[0].removeprefix("rmat-"))
        with tempfile.TemporaryDirectory(dir=arguments.out) as folder:
            rows = measure(scale, Path(folder), arguments.repeats)
        write_table(arguments.out / f"saved-{part}.md", "", rows)


if __name__ == "__main__":
    main()
