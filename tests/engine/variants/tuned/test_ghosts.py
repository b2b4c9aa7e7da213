"""However far apart its threads' cores are, a solve gives the same bits."""

import numpy as np
import pytest

import nbpr
from nbpr.runtime.threads import control, group
from tests.oracles import Edges, assert_certified, pushed_solve, random_edges


def banded(n, m):
    """Only the slices near a cut have readers in another thread."""
    rng = np.random.default_rng(0)
    sources = rng.integers(0, n, m)
    return Edges(n, sources, (sources + rng.integers(-40, 40, m)) % n, None)


@pytest.fixture
def solve(monkeypatch):
    """Return the result, and whether the threads were found to be far apart."""
    made = []

    def make_control(threads):
        made.append(control.make_control(threads))
        return made[-1]

    def solve(graph, near_cycles, **arguments):
        made.clear()
        monkeypatch.setattr(control, "_NEAR_CYCLES", near_cycles)
        result = nbpr.pagerank(graph, tol=1e-11, **arguments)
        return result, any(each.flags[control._ARE_FAR] for each in made)

    monkeypatch.setattr(control, "has_cpu_each", lambda threads: True)
    monkeypatch.setattr(group, "make_control", make_control)
    return solve


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("corrects", [False, True])
@pytest.mark.parametrize(
    "edges",
    [random_edges(5000, 50_000), random_edges(5000, 50_000, weighted=True), banded(9000, 70_000)],
    ids=["scattered", "weighted", "banded"],
)
def test_streamed_ghosts_change_no_bit(solve, edges, corrects, threads):
    graph, start = edges.graph(), np.arange(edges.n) if corrects else None
    near, was_far = solve(graph, 2**62, threads=threads, start=start)
    far, is_far = solve(graph, -1, threads=threads, start=start)
    assert (was_far, is_far) == (False, True)
    assert_certified(far, pushed_solve(edges), 1e-11)
    assert (far.iterations, far.scores.tobytes()) == (near.iterations, near.scores.tobytes())


def test_threads_with_few_edges_each_do_not_read_back_all_the_ghosts(solve):
    assert not solve(banded(9000, 40_000).graph(), -1, threads=6)[1]
