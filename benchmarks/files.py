"""From an edge list on disk to its top ten, against igraph's Read_Edgelist and pagerank.

Each run is a new process, so that its peak memory is its own. It first ranks a small file, which
loads the libraries and the compiled kernels; that start-up is shown apart.
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.processes import in_new_process

# igraph's PRPACK solves to this tolerance, and cannot be told otherwise.
_TOL = 1e-10
_AGREEMENT = 1e-9
_EDGES_A_VERTEX = 16
_WARM_UP_LINES = 250_000


class Run(NamedTuple):
    start_up: float
    seconds: float
    peak_bytes: int
    top: list[int]
    scores: Any


def write_edges(path: Path, lines: int) -> None:
    """Skewed degrees and shuffled ids. Every id occurs, as igraph makes a vertex of each gap."""
    import pyarrow as pa
    import pyarrow.csv

    rng, n = np.random.default_rng(lines), max(lines // _EDGES_A_VERTEX, 10)
    sources = (n * rng.random(lines) ** 2).astype(np.int64)
    targets = (n * rng.random(lines) ** 3).astype(np.int64)
    targets[:n] = np.arange(n)
    sources, targets = np.sort(rng.permutation(n)[sources]), rng.permutation(n)[targets]
    table = pa.table([sources, rng.permutation(targets)], ["source", "target"])
    pa.csv.write_csv(table, path, pa.csv.WriteOptions(include_header=False, delimiter=" "))


def with_nbpr(path: Path) -> tuple[list[int], Any]:
    import nbpr
    import pr_adapters.files

    result = nbpr.pagerank(pr_adapters.files.read(path), tol=_TOL)
    return [label for label, _ in result.top(10)], result.scores


def with_igraph(path: Path) -> tuple[list[int], Any]:
    import igraph

    scores = np.array(igraph.Graph.Read_Edgelist(str(path)).pagerank())
    best = np.argpartition(scores, -10)[-10:]
    return best[np.argsort(-scores[best])].tolist(), scores


def _measure(rank: Callable[[Path], tuple[list[int], Any]], warm_up: Path, path: Path) -> Run:
    began = time.perf_counter()
    rank(warm_up)
    ready = time.perf_counter()
    top, scores = rank(path)
    return Run(ready - began, time.perf_counter() - ready, _peak_bytes(), top, scores)


def _peak_bytes() -> int:
    if sys.platform == "linux":
        # Unlike getrusage, this does not inherit the parent's peak.
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def race(warm_up: Path, path: Path, repeats: int) -> dict[str, float]:
    """Run the two in turn, check that they agree, and keep the best time of each."""
    rounds = [
        [in_new_process(_measure, rank, warm_up, path) for rank in (with_nbpr, with_igraph)]
        for _ in range(repeats)
    ]
    for ours, theirs in rounds:
        distance = np.abs(ours.scores - theirs.scores).sum()
        if ours.top != theirs.top or not distance <= _AGREEMENT:
            raise SystemExit(f"the answers differ by {distance:.2g}: {ours.top}, {theirs.top}")
    ours, theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
    return {
        "nbpr, s": ours.seconds,
        "igraph, s": theirs.seconds,
        "times faster": theirs.seconds / ours.seconds,
        "nbpr start-up, s": ours.start_up,
        "igraph start-up, s": theirs.start_up,
        "nbpr peak, MB": ours.peak_bytes / 1e6,
        "igraph peak, MB": theirs.peak_bytes / 1e6,
    }


def main() -> None:
    from benchmarks.method import write_table

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=16_000_000, help="the size of the full file")
    parser.add_argument("--repeats", type=int, default=3, help="report the best of so many")
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder for the output")
    arguments = parser.parse_args()
    if arguments.lines < 10_000 or arguments.repeats < 1:
        parser.error("give at least 10000 lines and one repeat")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        warm_up, path = Path(folder, "warm-up.txt"), Path(folder, "edges.txt")
        write_edges(warm_up, _WARM_UP_LINES)
        # Fill the kernel cache, so that no run compiles.
        in_new_process(with_nbpr, warm_up)
        for lines in (arguments.lines // 10, arguments.lines):
            write_edges(path, lines)
            rows[f"{lines:,}"] = race(warm_up, path, arguments.repeats)
    arguments.out.mkdir(parents=True, exist_ok=True)
    write_table(arguments.out / "files.md", "lines", rows)


if __name__ == "__main__":
    main()
