"""Tests that fail if a lock, a barrier or an atomic is replaced by a plain access."""

import threading
from importlib import import_module

import numpy as np
import pytest
from numpy.typing import NDArray

import nbpr
from nbpr.base.arrays import Floats, Ints
from nbpr.faults import Stall
from nbpr.graph.links import InEdges, balanced_rows, edge_targets
from nbpr.runtime.compiler.jit import atomics, kernel, machine
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier
from nbpr.variants import lock_all, nosync
from nbpr.variants.exchange import add_by_exchange
from nbpr.variants.parts import locks
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges


@kernel
def count_under_a_lock(control: Control, words: NDArray[np.int32], counter: Ints, times: int):
    for turn in range(times):
        locks.acquire(control, words, 0)
        seen = counter[0]
        if turn % 1000 == 0:
            machine.sleep(1)
        counter[0] = seen + 1
        locks.release(words, 0)


def test_a_lock_excludes_other_threads():
    counter = np.zeros(1, np.int64)
    team.run(count_under_a_lock, 4, np.zeros(1, np.int32), counter, 100_000)
    assert counter[0] == 400_000


@kernel
def count_atomically(control: Control, integers: Ints, floats: Floats, times: int):
    barrier(control)
    for _ in range(times):
        atomics.fetch_add(integers, 0, 1)
        atomics.fetch_add(floats, 0, 1.0)
        add_by_exchange(floats, 1, 1.0)
        seen = atomics.load(integers, 1)
        while not atomics.compare_and_swap(integers, 1, seen, seen + 1):
            seen = atomics.load(integers, 1)


def test_no_atomic_update_is_lost():
    integers, floats = np.zeros(2, np.int64), np.zeros(2)
    team.run(count_atomically, 4, integers, floats, 1_000_000)
    assert [*integers, *floats] == [4_000_000] * 4


@kernel
def watch_a_share(control: Control, edges: InEdges, shares: Floats, seen: NDArray[np.bool_]):
    barrier(control)
    if control.thread == 1:
        machine.sleep(50_000)
        atomics.store_relaxed(shares, 0, 1.0)
        return
    for _ in range(10**11):
        if nosync._racing_flow(edges, shares, 0):
            seen[0] = True
            return


def test_nosync_reads_a_share_afresh_each_time():
    """The compiler would lift a plain read out of the loop."""
    seen = np.zeros(1, np.bool_)
    team.run(watch_a_share, 2, nbpr.Graph.from_edges([0], [0])._links.edges, np.zeros(1), seen)
    assert seen[0]


@pytest.mark.parametrize("variant", ["barrier", "barrier_edge", "exchange"])
@pytest.mark.parametrize("schedule", ["static", "dynamic"])
def test_no_thread_passes_a_barrier_early(variant, schedule):
    edges = random_edges(3000, 60_000)
    stalls = [Stall(thread, 1 + thread, 0.01) for thread in range(4)]
    options = {"variant": variant, "schedule": schedule, "threads": 4, "iterations": 6}
    truth = pushed_solve(edges, steps=6)
    for faults in (stalls, (), ()):
        assert l1(nbpr.pagerank(edges.graph(), faults=faults, **options).scores, truth) < 1e-13


def test_exchange_loses_nothing_when_all_threads_add_to_one_sum():
    n = 300_000
    edges = Edges(n, np.arange(n), np.arange(n) // (n - 1))
    result = nbpr.pagerank(edges.graph(), variant="exchange", threads=4, iterations=6)
    assert l1(result.scores, pushed_solve(edges, steps=6)) < 1e-13


@pytest.mark.parametrize("variant", ["lock_all", "lock_each"])
def test_a_held_lock_keeps_out_both_the_writer_and_the_reader(variant, monkeypatch):
    # Two cycles, one for each thread, joined by an edge from the writer's vertex to the reader's.
    written, reader = 0, 4
    sources, targets = [0, 1, 2, 3, 4, 5, 6, 7, written, 1], [1, 2, 3, 0, 5, 6, 7, 4, reader, 0]
    edges = Edges(8, np.array(sources), np.array(targets))
    options = {"variant": variant, "threads": 2, "tol": 1e-10}
    nbpr.pagerank(edges.graph(), **options)
    moved = []

    def make_held(request, parts):
        guarded = locks.make_guarded(request, parts)
        before = guarded.shares.copy()

        def let_go():
            moved.append(guarded.shares != before)
            guarded.locks[written] = 0

        guarded.locks[written] = 1
        threading.Timer(0.1, let_go).start()
        return guarded

    monkeypatch.setattr(import_module(f"nbpr.variants.{variant}"), "make_guarded", make_held)
    assert_certified(nbpr.pagerank(edges.graph(), **options), dense_solve(edges), 1e-10)
    assert not moved[0][[written, reader]].any()


@pytest.mark.parametrize("parts", [1, 2, 7, 300])
def test_the_boundary_is_both_ends_of_every_edge_between_parts(parts):
    links = random_edges(200, 150).graph()._links
    ends = np.array([links.edges.sources, edge_targets(links)])
    owners = np.searchsorted(balanced_rows(links, parts), ends, side="right")
    expected = np.unique(ends[:, owners[0] != owners[1]])
    assert np.array_equal(np.flatnonzero(locks.boundary_vertices(links, parts)), expected)


def test_lock_all_takes_each_lock_once_and_in_order():
    edges = random_edges(50, 600)
    offsets, vertices = lock_all.lock_sets(edges.graph()._links)
    for vertex, taken in enumerate(np.split(vertices, offsets[1:-1])):
        assert taken.tolist() == sorted({vertex, *edges.sources[edges.targets == vertex]})
