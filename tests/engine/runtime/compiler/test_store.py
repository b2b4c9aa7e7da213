"""The store of machine code, on a private copy of the package: never stale, never in the way."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nbpr
from tests.processes import finish, run_python, start_python

PROBE = """
    import sys, numpy as np
    from nbpr.probe import coarse
    value = coarse(np.full(1, 0.5), 0)
    print("compiled" if "numba" in sys.modules else "loaded", value)
"""
KERNEL = """
from nbpr.base.arrays import Floats
from nbpr.base.summation import PIVOT
from nbpr.runtime.compiler.jit import kernel

@kernel
def coarse(values: Floats, at: int) -> float:
    return values[at] + PIVOT - PIVOT
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    package, unwanted = tmp_path / "nbpr", shutil.ignore_patterns("__pyc*", "shipped")
    shutil.copytree(Path(nbpr.__file__).parent, package, ignore=unwanted)
    (package / "probe.py").write_text(KERNEL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        monkeypatch.delenv(name)
    return package


def test_two_first_processes_then_damage_and_edits(install):
    racers = [start_python(PROBE) for _ in range(2)]
    assert all(finish(racer).endswith(" 0.5") for racer in racers)
    assert run_python(PROBE, NUMBA_BOUNDSCHECK=0, NUMBA_DISABLE_JIT=1) == "loaded 0.5"

    [entry] = install.rglob("nbpr.probe.*.kernel")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-100], whole[:-100] + b"\xff" + whole[-99:]):
        entry.write_bytes(damaged)
        assert run_python(PROBE) == "compiled 0.5"

    (install / "mpi" / "halo.py").write_text("# The kernel does not depend on this.")
    assert run_python(PROBE) == "loaded 0.5"
    constants = install / "base" / "summation.py"
    constants.write_text(constants.read_text().replace("PIVOT = 2.0", "PIVOT = float('nan')"))
    assert run_python(PROBE) == "compiled nan"


def test_another_targets_entry_is_a_miss_even_under_this_ones_name(install):
    assert run_python(PROBE) == "compiled 0.5"
    [own] = install.rglob("nbpr.probe.*.kernel")
    assert run_python(PROBE, NUMBA_BOUNDSCHECK=1, NUMBA_CPU_NAME="generic") == "compiled 0.5"
    [foreign] = set(install.rglob("nbpr.probe.*.kernel")) - {own}
    foreign.replace(own)
    assert run_python(PROBE) == "compiled 0.5"


def test_code_from_before_an_upgrade_is_not_stored_as_the_new(install):
    upgraded_meanwhile = """
        import pathlib, time, numpy as np, nbpr.probe
        time.sleep(0.05)
        source = pathlib.Path(nbpr.probe.__file__)
        source.write_text(source.read_text().replace("- PIVOT", ""))
        print(nbpr.probe.coarse(np.full(1, 0.5), 0))
    """
    assert run_python(upgraded_meanwhile) == "0.5"
    assert run_python(PROBE) == "compiled 2.5"


def test_neither_line_endings_nor_hard_links_discard_stored_code(install):
    assert run_python(PROBE) == "compiled 0.5"
    for source in install.rglob("*.py"):
        source.write_bytes(b"".join(line + b"\r\n" for line in source.read_bytes().splitlines()))
    linked_meanwhile = f"""
    import os, pathlib, time, nbpr
    time.sleep(0.05)
    package = pathlib.Path(nbpr.__file__).parent
    for number, source in enumerate(package.rglob("*.py")):
        os.link(source, package.parent / str(number))
    {PROBE}"""
    assert run_python(linked_meanwhile) == "loaded 0.5"


@pytest.mark.parametrize(
    "setting", [{"NUMBA_OPT": 0}, {"NUMBA_CPU_NAME": "native"}, {"NUMBA_CPU_NAME": "mistyped"}]
)
def test_settings_with_which_numba_runs(install, setting):
    sliced = KERNEL.replace("values[at] +", "values[at:].sum() +")
    (install / "probe.py").write_text(sliced)
    assert run_python(PROBE, **setting) == "compiled 0.5"


@pytest.mark.skipif(sys.platform != "linux", reason="needs prctl")
def test_where_memory_may_not_be_made_executable(install):
    assert run_python(PROBE) == "compiled 0.5"
    script = """
        import ctypes, numpy as np, nbpr.probe
        if ctypes.CDLL(None).prctl(65, *map(ctypes.c_ulong, (1, 0, 0, 0))):
            raise SystemExit
        try:
            nbpr.probe.coarse(np.zeros(1), 0)
        except RuntimeError as error:
            print(error)
    """
    if not (message := run_python(script)):
        pytest.skip("this kernel has no PR_SET_MDWE")
    assert "may not make memory executable" in message


def test_a_read_only_install_falls_back_to_the_users_folder_and_then_to_none(install):
    # A file in the folder's place stops even the superuser.
    (install / "__pycache__").touch()
    assert [run_python(PROBE), run_python(PROBE)] == ["compiled 0.5", "loaded 0.5"]
    assert run_python(PROBE, XDG_CACHE_HOME=install / "__pycache__") == "compiled 0.5"


def test_a_failed_bounds_check_is_raised_from_stored_code(install):
    script = f"""{PROBE}
    try:
        coarse(np.zeros(1), 1)
    except IndexError as error:
        print(error)
    """
    for how in ("compiled", "loaded"):
        assert run_python(script, NUMBA_BOUNDSCHECK=1) == f"{how} 0.5\nindex is out of bounds"


def test_what_is_not_stored_names_the_setting_that_forbids_compiling(install):
    with pytest.raises(AssertionError, match=r"RuntimeError: .* NUMBA_DISABLE_JIT is set"):
        run_python(PROBE, NUMBA_DISABLE_JIT=1)


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")
def test_only_a_compilation_on_a_terminal_says_what_the_wait_is_for(install):
    def lines_shown():
        screen, terminal = os.openpty()
        command = [sys.executable, "-c", f"if True:{PROBE}"]
        subprocess.run(command, stdout=terminal, stderr=terminal, check=True)
        os.close(terminal)
        with open(screen, "rb", buffering=0) as shown:
            return shown.read(1000).decode().splitlines()

    notice, outcome = lines_shown()
    assert (notice[:15], outcome) == ("nbpr: compiling", "compiled 0.5")
    assert lines_shown() == ["loaded 0.5"]
    piped = start_python(PROBE, NUMBA_BOUNDSCHECK=1)
    assert piped.communicate() == ("compiled 0.5\n", "")


def test_the_warmup_command_fails_if_nothing_could_be_stored(install):
    (install / "file").touch()
    script = """
        import sys, nbpr.probe, nbpr.warm
        from pr_adapters.cli import main
        nbpr.warm._kernels_of = lambda _: [nbpr.probe.coarse]
        sys.stderr = sys.stdout
        print(main(["warmup"]))
    """
    output = run_python(script, NUMBA_CACHE_DIR=install / "file")
    assert "compiled but not cached" in output
    assert output.endswith("\n1")


def test_after_warmup_no_call_needs_numba():
    run_python("import nbpr; nbpr.warmup()")
    script = """
        import sys, numpy as np, nbpr
        ids = np.arange(60_000)
        graph = nbpr.Graph.from_edges(ids, ids // 3, ids % 5)
        for name in set(nbpr.VARIANTS) - {"cuda", "graphblas"}:
            nbpr.pagerank(graph, variant=name)
        nbpr.pagerank(graph, variant="barrier", reduce=["identical", "chains", "components"])
        nbpr.lazy_walk(graph)
        print("numba" in sys.modules)
    """
    assert run_python(script) == "False"
