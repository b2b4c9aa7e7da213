"""Importing an adapter loads no host, and using one without its extra names the extra."""

import subprocess
import sys

import pytest


def run(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


def test_importing_is_light():
    done = run(
        "import sys, pr_adapters.igraph, pr_adapters.graphblas, pr_adapters.tables\n"
        "print({'igraph', 'graphblas', 'pyarrow', 'pandas', 'polars', 'numba'} & set(sys.modules))"
    )
    assert done.stdout == "set()\n", done.stderr


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [
        ("igraph", "pr_adapters.igraph.pagerank(None)", "igraph"),
        ("graphblas", "pr_adapters.graphblas.pagerank(None)", "graphblas"),
        ("graphblas", "nbpr.pagerank(edge, variant='graphblas')", "graphblas"),
        ("pyarrow", "pr_adapters.tables.pagerank(None)", "files"),
    ],
)
def test_a_missing_extra_is_named(module, call, extra):
    done = run(
        f"import sys; sys.modules[{module!r}] = None\n"
        "import nbpr, pr_adapters.igraph, pr_adapters.graphblas, pr_adapters.tables\n"
        f"edge = nbpr.Graph.from_edges([0], [1]); {call}"
    )
    assert done.stderr.splitlines()[-1].endswith(f"pip install 'nbpr[{extra}]'")
