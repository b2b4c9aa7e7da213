"""The GPU variant, as far as it can be tested with no GPU."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

import nbpr

NO_NUMBA_CUDA = importlib.util.find_spec("numba_cuda") is None

COMPILE_TO_PTX = """
from types import SimpleNamespace
import numba_cuda
from numba import cuda, float64, int64, uint32
from numba.cuda import dispatcher
from nbpr.variants.cuda import kernels

# A device function asks the GPU which architecture to compile for.
dispatcher.get_current_device = lambda: SimpleNamespace(compute_capability=(7, 5))
floats, cells, ids = float64[::1], int64[::1], uint32[::1]
for kernel, signature in [
    (kernels.spread, (floats, floats, floats, cells, cells)),
    (kernels.push, (ids, ids, floats, floats, cells)),
    (kernels.update, (float64, floats, floats, cells, floats, cells)),
]:
    print(cuda.compile_ptx(kernel.py_func, signature, cc=(7, 5))[0], end="\\f")
"""


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"NUMBA_ENABLE_CUDASIM": "0"} | environment,
        cwd=Path(__file__).parents[4],
        capture_output=True,
        text=True,
    )


def test_in_the_simulator():
    run = python(
        "-m", "pytest", "-q", "tests/engine/variants/cuda/simulated.py", NUMBA_ENABLE_CUDASIM="1"
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.skipif(
    NO_NUMBA_CUDA and os.environ.get("NBPR_REQUIRE_PTX") != "1", reason="needs numba-cuda[cu12]"
)
def test_the_kernels_compile_to_ptx_that_adds_by_exchange():
    run = python("-c", COMPILE_TO_PTX)
    assert run.returncode == 0, run.stderr
    listings = run.stdout.split("\f")[:-1]
    assert len(listings) == 3
    for ptx in listings:
        atomics = [line.split()[0] for line in ptx.splitlines() if "\tatom." in line]
        assert len(atomics) >= 2
        assert all(instruction.endswith(".exch.b64") for instruction in atomics)


@pytest.mark.skipif(NO_NUMBA_CUDA, reason="needs numba-cuda")
def test_without_a_gpu():
    script = "import nbpr; nbpr.pagerank(nbpr.Graph.from_edges([0], [1]), variant='cuda')"
    run = python("-c", script, CUDA_VISIBLE_DEVICES="")
    assert "RuntimeError: variant 'cuda' needs an NVIDIA GPU" in run.stderr


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba_cuda", None)
    with pytest.raises(ImportError, match=r"nbpr\[cuda\]"):
        nbpr.pagerank(nbpr.Graph.from_edges([0], [1]), variant="cuda")


def test_auto_never_picks_it():
    script = (
        "import sys, nbpr; nbpr.pagerank(nbpr.Graph.from_edges([0], [1]));"
        "sys.exit('nbpr.variants.cuda' in sys.modules)"
    )
    assert python("-c", script, NUMBA_ENABLE_CUDASIM="1").returncode == 0
