"""``nbpr compare``."""

import time

import matplotlib.image
import pytest

import nbpr
from nbpr.variants import REGISTRY, Variant
from pr_adapters.files import read


def rows_of(out):
    header, *rows = out.splitlines()
    assert header.split() == ["variant", "time", "(ms)", "sweeps", "error", "bound"]
    return {row.split()[0]: row.split()[1:] for row in rows}


def test_every_variant_is_run_or_said_to_be_skipped(command, links, tmp_path):
    status, out, err = command("compare", links, "--tol", 1e-9, "--plot", tmp_path / "plot.png")
    assert status == 0
    rows = rows_of(out)
    assert all((name in rows) != (f"skipped {name}: " in err) for name in nbpr.VARIANTS)
    assert all(0 < float(bound) <= 1.1e-9 for _, _, bound in rows.values())
    baseline = nbpr.pagerank(read(links), tol=1e-9, variant="sequential")
    assert int(rows["sequential"][1]) == baseline.iterations
    assert matplotlib.image.imread(tmp_path / "plot.png").std() > 0


@pytest.mark.parametrize("lack", [ImportError("no package"), RuntimeError("no hardware")])
def test_a_variant_that_cannot_run_is_skipped(command, links, monkeypatch, lack):
    class Absent(Variant):
        def load(self):
            raise lack

    monkeypatch.setitem(REGISTRY, "graphblas", Absent(*REGISTRY["graphblas"]))
    status, out, err = command("compare", links, "--variant", "graphblas", "--variant", "auto")
    assert (status, list(rows_of(out))) == (0, ["auto"])
    assert f"skipped graphblas: {lack}\n" in err
    assert command("compare", links, "--variant", "graphblas").status == 1


def test_the_first_solve_is_not_timed(command, links, monkeypatch):
    clock, costs, solve = [0], iter([60, 2]), nbpr.pagerank

    def costly(*arguments, **keywords):
        clock[0] += next(costs)
        return solve(*arguments, **keywords)

    monkeypatch.setattr(nbpr, "pagerank", costly)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    assert rows_of(command("compare", links, "--variant", "auto").out)["auto"][0] == "2,000.00"


def test_falling_short_is_shown(command, links):
    out = command("compare", links, "--variant", "sequential", "--max-iter", 2).out
    assert "sequential (not converged)" in out
