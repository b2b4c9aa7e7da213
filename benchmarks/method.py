"""How a ratio is measured, checked and reported."""

import argparse
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import Any, TypeVar

import numpy as np
import scipy.sparse

from benchmarks.suites.graphs import Arcs
from nbpr.base.arrays import Floats

Key = TypeVar("Key")

# Long enough for a peer's idle OpenMP threads to stop spinning.
_PAUSE_SECONDS, SHORT_PAUSE_SECONDS = 0.15, 0.02


def command_line(description: str | None, parts: Iterable[str]) -> argparse.Namespace:
    """The arguments that every benchmark command takes."""
    known = list(parts)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument(
        "--graphs", nargs="+", help="such as rmat-16, road-16 or web-16; or everyday"
    )
    parser.add_argument("--repeats", type=int, default=5, help="report the best of so many")
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder for the output")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"there is no part {unknown.pop()!r}")
    arguments.parts = arguments.parts or known
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments


def best_times(
    contenders: Mapping[Key, Callable[[], Any]], repeats: int, pause: float = _PAUSE_SECONDS
) -> dict[Key, float]:
    """Run the contenders in turn, so that drift in the machine falls on all alike."""
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(repeats):
        for name, run in contenders.items():
            time.sleep(pause)
            began = time.perf_counter()
            answer = run()
            best[name] = min(best[name], time.perf_counter() - began)
            del answer
    return best


@contextmanager
def busy_neighbour() -> Iterator[None]:
    """Another process, which keeps one core busy."""
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
        try:
            yield
        finally:
            rival.kill()


def power_method(arcs: Arcs, alpha: float = 0.85) -> Callable[..., Floats]:
    """Prepare the textbook iteration in SciPy. It is a peer, and, run long, the truth."""
    weights = np.ones(len(arcs.sources)) if arcs.weights is None else arcs.weights
    out_weight = np.bincount(arcs.sources, weights, arcs.n)
    chances = alpha * weights / out_weight[arcs.sources]
    ends = (arcs.targets.astype(np.int32), arcs.sources.astype(np.int32))
    walk = scipy.sparse.csr_array((chances, ends), shape=(arcs.n, arcs.n))

    def solve(change: float = 1e-13, seeds: Sequence[int] | None = None) -> Floats:
        teleport = np.ones(arcs.n) if seeds is None else np.bincount(seeds, minlength=arcs.n)
        ranks = teleport = teleport / teleport.sum()
        for _ in range(int(45 / (1 - alpha))):
            previous, ranks = ranks, walk @ ranks
            ranks += (1 - ranks.sum()) * teleport
            if error(ranks, previous) < change:
                break
        return ranks

    return solve


def error(scores: Any, truth: Floats) -> float:
    """The L1 distance."""
    return float(np.abs(np.asarray(scores) - truth).sum())


def verify(name: str, scores: Any, truth: Floats, tol: float) -> None:
    """A time counts only for an answer of the promised accuracy."""
    if not error(scores, truth) <= tol:
        raise SystemExit(f"{name} is off by {error(scores, truth):.2g}, more than {tol:g}")


def with_summary(
    ratios: Mapping[str, Mapping[str, float]], worst: Callable[[list[float]], float] = min
) -> dict[str, dict[str, float]]:
    """Add the geometric mean and the worst of each column."""
    rows = {name: dict(row) for name, row in ratios.items()}
    for label, summarise in (("geometric mean", geometric_mean), ("worst", worst)):
        rows[label] = {
            column: summarise([row[column] for row in ratios.values() if column in row])
            for column in columns_of(ratios)
        }
    return rows


def columns_of(rows: Mapping[str, Mapping[str, float]]) -> list[str]:
    return list(dict.fromkeys(column for row in rows.values() for column in row))


def write_table(path: Path, corner: str, rows: Mapping[str, Mapping[str, float]]) -> None:
    """Print a Markdown table, and save it."""

    def cell(value: float | None) -> str:
        return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    columns = columns_of(rows)
    lines = [[corner, *columns], ["---", *["---:"] * len(columns)]]
    lines += [[name, *(cell(row.get(column)) for column in columns)] for name, row in rows.items()]
    text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    print(text, flush=True)
    path.write_text(text)
