"""The kernel cache, on a private copy of the package: never stale, and never in the way."""

import shutil
from pathlib import Path

import pytest

import nbpr
from tests.processes import finish, run_python, start_python

PROBE = """
    import numpy as np
    from nbpr.equation.residual import spread
    sunk = spread(np.full(2, 0.25), 1.0, np.zeros(2), np.empty(2))
    print("loaded" if spread.stats.cache_hits else "compiled", sunk)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    package = tmp_path / "nbpr"
    shutil.copytree(Path(nbpr.__file__).parent, package, ignore=shutil.ignore_patterns("__pyc*"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "0")
    return package


def test_two_first_processes_then_damage_flags_and_an_edit_elsewhere(install):
    racers = [start_python(PROBE) for _ in range(2)]
    assert all(finish(racer).endswith(" 0.5") for racer in racers)
    assert run_python(PROBE) == "loaded 0.5"

    [entry] = install.rglob("*.kernel")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert run_python(PROBE) == "compiled 0.5"
    assert run_python(PROBE, NUMBA_BOUNDSCHECK=1) == "compiled 0.5"

    constants = install / "base" / "summation.py"
    constants.write_text(constants.read_text().replace("PIVOT = 2.0", "PIVOT = float('nan')"))
    assert run_python(PROBE) == "compiled nan"


def test_a_read_only_install_falls_back_to_the_users_folder_and_then_to_none(install):
    # A file in the folder's place stops even the superuser.
    (install / "__pycache__").touch()
    assert [run_python(PROBE), run_python(PROBE)] == ["compiled 0.5", "loaded 0.5"]
    assert run_python(PROBE, XDG_CACHE_HOME=install / "__pycache__") == "compiled 0.5"


def test_the_warmup_command_fails_if_nothing_could_be_stored(tmp_path):
    (tmp_path / "file").touch()
    script = """
        import sys, nbpr.warm
        from pr_adapters.cli import main
        # Building the graph compiles one kernel, which is enough here.
        nbpr.warm.pagerank = nbpr.warm.lazy_walk = nbpr.warm.pagerank_many = lambda *_, **__: []
        sys.stderr = sys.stdout
        print(main(["warmup"]))
    """
    output = run_python(script, NUMBA_CACHE_DIR=tmp_path / "file")
    assert "compiled but not cached" in output
    assert output.endswith("\n1")


def test_after_warmup_nothing_is_left_to_compile_or_load():

    script = """
        import numpy as np, nbpr
        from numba.core import event
        nbpr.warmup()
        ids = np.arange(60_000)
        with event.install_recorder("numba:compiler_lock") as compilations:
            graph = nbpr.Graph.from_edges(ids, ids // 3, ids % 5)
            nbpr.pagerank(graph, personalization=ids, dangling={0: 1}, tol=1e-11, threads=2)
            nbpr.pagerank(graph, iterations=3)
            dense = nbpr.Graph.from_edges(ids % 999, ids % 1000)
            list(nbpr.pagerank_many(dense, [{seed: 1} for seed in range(16)], tol=1e-10))
        print(len(compilations.buffer))
    """
    assert run_python(script) == "0"
