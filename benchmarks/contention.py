"""Two ways to add a float atomically, with more or fewer threads meeting at each sum."""

from functools import partial

import numpy as np

from benchmarks.method import best_times
from nbpr.base.arrays import Floats, Ints
from nbpr.runtime.compiler.jit import atomics, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import LINE, Control
from nbpr.variants.exchange import add_by_exchange

_ADDITIONS = 1_000_000


@kernel
def _add(control: Control, sums: Floats, bits: Ints, by_exchange: bool) -> None:
    mask, state = sums.size // LINE - 1, control.thread + 1
    for _ in range(_ADDITIONS):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        index = (state >> 12 & mask) * LINE
        if by_exchange:
            add_by_exchange(sums, index, 1.0)
            continue
        while True:
            seen = atomics.load_relaxed(bits, index)
            total = np.float64(np.int64(seen).view(np.float64) + 1.0)
            if atomics.compare_and_swap(bits, index, seen, total.view(np.int64)):
                break


def nanoseconds(threads: int, repeats: int) -> dict[str, list[tuple[float, float]]]:
    """The time of one addition on one thread, by the number of sums."""

    def run(count: int, by_exchange: bool) -> None:
        sums = np.zeros(count * LINE)
        team.run(_add, threads, sums, sums.view(np.int64), by_exchange)
        if sums.sum() != threads * _ADDITIONS:
            raise SystemExit("an atomic addition was lost")

    run(1, True)
    series: dict[str, list[tuple[float, float]]] = {"exchange": [], "compare-and-swap": []}
    for count in (1, 4, 16, 64, 256, 1024):
        ways = {name: partial(run, count, name == "exchange") for name in series}
        for name, seconds in best_times(ways, repeats).items():
            series[name].append((count, 1e9 * seconds / _ADDITIONS))
    return series
