"""What a proof for each score costs, as a multiple of the same solve at ``tol=1e-10``."""

from functools import partial

import numpy as np

import nbpr
from benchmarks.method import best_times, command_line, with_summary, write_table
from benchmarks.suites.graphs import Arcs, benchmark_set


def cost(arcs: Arcs, seeded: bool, repeats: int) -> float:
    seed = int(np.random.default_rng(0).choice(arcs.sources))
    solve = partial(nbpr.pagerank, arcs.graph(), personalization={seed: 1} if seeded else None)
    contenders = {"tol": partial(solve, tol=1e-10), "rtol": partial(solve, rtol=1e-6)}
    if not contenders["rtol"]().relative_bound <= 1e-6:
        raise SystemExit(f"the scores of {arcs.name} are not proved")
    times = best_times(contenders, repeats)
    return times["rtol"] / times["tol"]


def main() -> None:
    arguments = command_line(__doc__, ["uniform", "seeded"])
    rows = {
        arcs.name: {
            part: cost(arcs, part == "seeded", arguments.repeats) for part in arguments.parts
        }
        for arcs in benchmark_set(arguments.graphs)
    }
    write_table(arguments.out / "each_score.md", "rtol=1e-6", with_summary(rows, worst=max))


if __name__ == "__main__":
    main()
