"""Repeat the papers' experiments on this machine, and draw them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import nbpr
from benchmarks import charts, contention
from benchmarks.method import (
    Key,
    best_times,
    busy_neighbour,
    command_line,
    error,
    power_method,
    verify,
    with_summary,
    write_table,
)
from benchmarks.suites.graphs import Arcs, benchmark_set
from nbpr.faults import Crash, Stall
from nbpr.runtime.threads.cpus import usable_cpus
from nbpr.variants import REGISTRY

_TOL = 1e-6
_ON_THE_CPU = [name for name, variant in REGISTRY.items() if variant.extra is None]
_PARALLEL = [name for name in _ON_THE_CPU if name != "sequential"]
_BASELINE = {"variant": "sequential"}

Rows = dict[str, dict[str, float]]


def _taking(option: str) -> list[str]:
    return [name for name in _ON_THE_CPU if option in REGISTRY[name].takes]


class Subject:
    """A graph, with its true ranks."""

    def __init__(self, arcs: Arcs, repeats: int) -> None:
        self.name, self.graph, self._repeats = arcs.name, arcs.graph(), repeats
        self.truth = power_method(arcs)()

    def solve(self, **options: Any) -> nbpr.Result:
        result = nbpr.pagerank(self.graph, tol=_TOL, **options)
        verify(f"{options} on {self.name}", result.scores, self.truth, result.error_bound + 1e-12)
        return result

    def times(self, settings: Mapping[Key, Mapping[str, Any]]) -> dict[Key, float]:
        for options in settings.values():
            self.solve(**options)
        solve = partial(nbpr.pagerank, self.graph, tol=_TOL)
        runs = {key: partial(solve, **options) for key, options in settings.items()}
        return best_times(runs, self._repeats)

    def gains(
        self, baseline: Mapping[str, Any], settings: Mapping[Key, Mapping[str, Any]]
    ) -> dict[Key, float]:
        times = self.times({None: baseline, **settings})
        return {key: times[None] / times[key] for key in settings}


class Experiments:
    """Each public method draws one experiment. Some use only the graph of median size."""

    def __init__(self, subjects: Iterable[Subject], out: Path, repeats: int) -> None:
        self._subjects, self._out, self._repeats = list(subjects), out, repeats
        by_size = sorted(self._subjects, key=lambda subject: subject.graph.m)
        self._median = by_size[len(by_size) // 2]

    def _bars(self, name: str, title: str, axis: str, rows: Rows) -> None:
        write_table(self._out / f"{name}.md", title, rows)
        charts.bars(self._out / f"{name}.png", title, axis, rows)

    def _lines(
        self,
        name: str,
        title: str,
        axis: tuple[str, str],
        series: Mapping[str, list[tuple[float, float]]],
        logarithmic: str = "",
    ) -> None:
        rows = {key: {f"{x:.3g}": y for x, y in points} for key, points in series.items()}
        write_table(self._out / f"{name}.md", f"{axis[1]}, by {axis[0]}", rows)
        charts.lines(self._out / f"{name}.png", title, axis, series, logarithmic)

    def _against(self, values: Mapping[tuple[str, float], float]) -> dict[str, list[Any]]:
        series = defaultdict(list)
        for (name, x), y in values.items():
            series[name].append((x, y))
        return series

    def speedup(self) -> None:
        settings = {name: {"variant": name} for name in _PARALLEL}
        rows = with_summary({s.name: s.gains(_BASELINE, settings) for s in self._subjects})
        del rows["worst"]
        self._bars("speedup", "Speed-up over sequential", "times faster", rows)

    def threads(self) -> None:
        counts = sorted({1, 2, 4, usable_cpus(), 2 * usable_cpus(), 4 * usable_cpus()})
        settings = {(v, t): {"variant": v, "threads": t} for v in _PARALLEL for t in counts}
        series = self._against(self._median.gains(_BASELINE, settings))
        title = f"{self._median.name} on {usable_cpus()} cores"
        self._lines("threads", title, ("threads", "speed-up over sequential"), series, "y")

    def convergence(self) -> None:
        sweeps: Rows = defaultdict(dict)
        errors: Rows = defaultdict(dict)
        for subject in self._subjects:
            for name in [*_PARALLEL, "sequential"]:
                result = subject.solve(variant=name)
                sweeps[subject.name][name] = result.iterations
                errors[subject.name][name] = error(result.scores, subject.truth)
        self._bars("sweeps", f"Sweeps to certify {_TOL:g}", "sweeps", sweeps)
        self._bars("errors", f"True error at tol={_TOL:g}", "L1 error", errors)

    def perforation(self) -> None:
        subject, series = self._median, {}
        for name in _taking("perforate"):
            settings = {k: {"variant": name, "perforate": 10.0**-k} for k in range(2, 8)}
            series[name] = [
                (error(subject.solve(**settings[k]).scores, subject.truth), gain)
                for k, gain in subject.gains({"variant": name}, settings).items()
            ]
        title = f"perforate from 1e-7 to 1e-2, on {subject.name}"
        self._lines("perforation", title, ("L1 error", "speed-up over exact"), series, "x")

    def reductions(self) -> None:
        choices = {name: (name,) for name in ("identical", "chains", "components")}
        choices["all three"] = tuple(choices)
        settings = {key: {"variant": "barrier", "reduce": value} for key, value in choices.items()}
        rows = {s.name: s.gains({"variant": "barrier"}, settings) for s in self._subjects}
        self._bars("reductions", "Reductions, against plain barrier", "times faster", rows)

    def schedules(self) -> None:
        rows: Rows = defaultdict(dict)
        for subject in self._subjects:
            for name in ("barrier", "nosync", "barrier_edge"):
                static, dynamic = ({"variant": name, "schedule": s} for s in ("static", "dynamic"))
                rows[subject.name] |= subject.gains(static, {name: dynamic})
        self._bars("schedules", "Dynamic against static schedule", "times faster", rows)

    def stalls(self) -> None:
        settings = {
            (name, seconds): {"variant": name, "threads": 2, "faults": [Stall(1, 3, seconds)]}
            for name in ("barrier", "nosync", "waitfree")
            for seconds in (0.0, 0.25, 0.5, 1.0, 2.0)
        }
        title = f"One of two threads sleeps, on {self._median.name}"
        series = self._against(self._median.times(settings))
        self._lines("stalls", title, ("seconds asleep", "seconds to solve"), series)

    def failures(self) -> None:
        settings = {
            ("waitfree", failed): {
                "variant": "waitfree",
                "threads": 4,
                "faults": [Crash(thread, 2) for thread in range(failed)],
            }
            for failed in range(4)
        }
        title = f"Four threads, of which some fail, on {self._median.name}"
        series = self._against(self._median.times(settings))
        self._lines("failures", title, ("failed threads", "seconds to solve"), series)

    def contention(self) -> None:
        threads = max(2, usable_cpus())
        series = contention.nanoseconds(threads, self._repeats)
        title = f"{threads} threads adding to shared sums"
        self._lines("contention", title, ("sums", "ns an addition"), series, "x")

    def neighbour(self) -> None:
        settings: dict[str, dict[str, Any]] = {name: {"variant": name} for name in _ON_THE_CPU}
        settings["auto, 1 thread"] = {"threads": 1}
        quiet = self._median.times(settings)
        with busy_neighbour():
            crowded = self._median.times(settings)
        rows = {
            name: {"alone": 1e3 * quiet[name], "beside a busy process": 1e3 * crowded[name]}
            for name in settings
        }
        self._bars("neighbour", f"Competing for a core, on {self._median.name}", "ms", rows)


def main() -> None:
    arguments = command_line(__doc__, (name for name in vars(Experiments) if name[0] != "_"))
    subjects = (Subject(arcs, arguments.repeats) for arcs in benchmark_set(arguments.graphs))
    experiments = Experiments(subjects, arguments.out, arguments.repeats)
    for part in arguments.parts:
        getattr(experiments, part)()


if __name__ == "__main__":
    main()
