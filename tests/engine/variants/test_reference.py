"""The GraphBLAS reference against a dense solve, and every other CPU variant against it."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np
import pytest

import nbpr
from nbpr.variants import REGISTRY
from tests.oracles import (
    Edges,
    assert_certified,
    dense_solve,
    l1,
    pushed_solve,
    random_edges,
)
from tests.processes import run_python

pytest.importorskip("graphblas")

reference = partial(nbpr.pagerank, variant="graphblas")

CPU_VARIANTS = [name for name, variant in REGISTRY.items() if variant.extra is None]
STEPPING_VARIANTS = [name for name in CPU_VARIANTS if "iterations" in REGISTRY[name].takes]


def vectors(n):
    rng = np.random.default_rng(n)
    return {"personalization": rng.integers(0, 3, n), "dangling": rng.random(n)}


@pytest.mark.parametrize("alpha", [0, 0.5, 0.95])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("given", [{}, vectors(70)], ids=["uniform", "personalized"])
def test_against_a_dense_solve(alpha, weighted, given):
    edges = random_edges(70, 400, 1, weighted)
    result = reference(edges.graph(), alpha=alpha, tol=1e-12, **given)
    assert_certified(result, dense_solve(edges, alpha, **given), 1e-12)


@pytest.mark.parametrize(
    ("sources", "targets"), [([], []), ([0, 1, 2], [1, 0, 0])], ids=["all sinks", "no sinks"]
)
def test_extremes(sources, targets):
    edges = Edges(3, np.array(sources, int), np.array(targets, int))
    assert_certified(reference(edges.graph()), dense_solve(edges), 1e-6)


def test_iterations_and_progress():
    edges, seen = random_edges(70, 400, 2, weighted=True), []

    def record(sweep, error):
        seen.append((sweep, threading.get_ident(), error))

    result = reference(edges.graph(), iterations=4, progress=record)
    third, fourth = (pushed_solve(edges, steps=steps) for steps in (3, 4))
    assert l1(result.scores, fourth) < 1e-14
    assert [call[:2] for call in seen] == [(sweep, threading.get_ident()) for sweep in (1, 2, 3, 4)]
    assert seen[-1][2] == pytest.approx(l1(third, fourth) / 0.15)


def test_an_interrupt_leaves_no_thread():
    def interrupt(sweep, error):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reference(random_edges(70, 400).graph(), progress=interrupt)
    assert not [thread for thread in threading.enumerate() if "graphblas" in thread.name]


def test_threads_limit_graphblas(monkeypatch):
    from graphblas.core.ss.context import threadlocal

    from nbpr.variants import reference as module

    limits, steps = [], module._steps

    def watched(request):
        for step in steps(request):
            limits.append(threadlocal.context["nthreads"])
            yield step

    monkeypatch.setattr(module, "_steps", watched)
    before = threadlocal.context["nthreads"]
    for threads in 1, 3:
        reference(random_edges(70, 400).graph(), iterations=1, threads=threads)
    assert limits == [1, 3]
    assert threadlocal.context["nthreads"] == before


def test_callers_share_a_graph():
    edges = random_edges(70, 400)
    graph, alphas = edges.graph(), [0.3, 0.5, 0.7, 0.9]
    with ThreadPoolExecutor(4) as callers:
        results = list(callers.map(lambda alpha: reference(graph, alpha=alpha), alphas))
    for alpha, result in zip(alphas, results, strict=True):
        assert_certified(result, dense_solve(edges, alpha), 1e-6)


FORKING = """
import os, signal, graphblas as gb, numpy as np, nbpr, pr_adapters.graphblas

# Small chunks make GraphBLAS use its threads on a small matrix.
gb.ss.config["nthreads"], gb.ss.config["chunk"] = 2, 16
A = gb.Matrix.from_coo(*np.random.default_rng(0).integers(0, 500, (2, 5000)), 1.0)
(A @ A).new().wait()
if os.fork() == 0:
    signal.alarm(60)
    pr_adapters.graphblas.pagerank(A, variant="graphblas", threads=2, tol=1e-2)
    os._exit(0)
raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_in_a_child_forked_after_graphblas_used_its_threads():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_without_suitesparses_own_extensions():
    script = """
        import graphblas as gb
        gb.init("suitesparse-vanilla")
        from pr_adapters.graphblas import pagerank
        A = gb.Matrix.from_coo([0, 1], [1, 2], 1.0, nrows=3, ncols=3)
        seed = gb.Vector.from_coo([1], [1.0], size=3)
        for variant in ("auto", "graphblas"):
            print(*pagerank(A, personalization=seed, variant=variant).to_dense().round(4))
    """
    assert run_python(script).splitlines() == ["0.0 0.5405 0.4595"] * 2


@cache
def case(name):
    """A graph too large for the NumPy path, the arguments, and the reference's answer."""
    n = 8000
    edges = random_edges(n, 60_000, 3, weighted=name == "weighted and personalized")
    graph = nbpr.Graph.from_edges(*edges[1:], n=n, directed=name != "undirected")
    arguments = {} if edges.weights is None else {"alpha": 0.9, **vectors(n)}
    return graph, arguments, reference(graph, tol=1e-12, **arguments)


@pytest.mark.parametrize("name", ["directed", "undirected", "weighted and personalized"])
@pytest.mark.parametrize("variant", CPU_VARIANTS)
def test_every_variant_agrees(variant, name):
    graph, arguments, expected = case(name)
    result = nbpr.pagerank(graph, variant=variant, tol=1e-9, **arguments)
    assert result.error_bound <= 1e-9
    assert l1(result.scores, expected.scores) <= result.error_bound + expected.error_bound


@pytest.mark.parametrize("variant", STEPPING_VARIANTS)
def test_every_synchronous_variant_takes_the_same_steps(variant):
    graph, arguments, _ = case("weighted and personalized")
    result = nbpr.pagerank(graph, variant=variant, iterations=3, **arguments)
    assert l1(result.scores, reference(graph, iterations=3, **arguments).scores) < 1e-13
