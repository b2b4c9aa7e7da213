"""Concurrent callers, forks, Ctrl-C, thread counts, and what a long life leaves behind."""

import functools
import gc
import math
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import nbpr
from nbpr.runtime import cgroups
from nbpr.runtime.threads import cpus, placement
from nbpr.runtime.threads.group import ThreadGroup
from tests.oracles import assert_certified, pushed_solve, random_edges
from tests.processes import run_python

LARGE = """
        import os, signal, sys, threading, time
        import numpy as np, nbpr
        ids = np.arange(60_000)
        graph = nbpr.Graph.from_edges(ids, ids * ids % 59_999)
"""


@pytest.fixture(autouse=True)
def no_limits(monkeypatch):
    for name in ("NBPR_NUM_THREADS", *cpus._POOL_LIMITS):
        monkeypatch.delenv(name, raising=False)


def test_concurrent_callers_share_a_fresh_graph():
    edges = random_edges(20_000, 80_000)
    expected, graph = nbpr.pagerank(edges.graph(), threads=2).scores, edges.graph()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: nbpr.pagerank(graph, threads=2), range(16)))
    assert all((result.scores == expected).all() for result in results)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_its_parent_solves():
    script = f"""{LARGE}
        expected = nbpr.pagerank(graph, threads=2).scores
        busy = lambda: nbpr.pagerank(graph, threads=2, iterations=10**9)
        nbpr.pagerank(graph, threads=2, iterations=1)
        threading.Thread(target=busy, daemon=True).start()
        for _ in range(3):
            if os.fork() == 0:
                signal.alarm(60)
                os._exit(int((nbpr.pagerank(graph, threads=2).scores != expected).any()))
            print(os.wait()[1], end=" ", flush=True)
    """
    assert run_python(script) == "0 0 0"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_its_parent_loads_llvm():
    script = """
        import os, signal, sys, threading, time
        import numpy as np, nbpr
        build = lambda: nbpr.Graph.from_edges(np.arange(60_000), np.arange(60_000) // 2)
        threading.Thread(target=build).start()
        while "llvmlite" not in sys.modules:
            time.sleep(0.001)
        if os.fork() == 0:
            signal.alarm(100)
            os._exit(build().n != 60_000)
        print(os.wait()[1])
    """
    assert run_python(script) == "0"


@pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
def test_ctrl_c_ends_an_endless_solve_and_leaves_no_thread_spinning():
    script = f"""{LARGE}
        hops = np.arange(8 * len(ids))
        cycle = nbpr.Graph.from_edges(hops // 8, (hops // 8 + 1 + hops % 8) % len(ids))
        endless = dict(alpha=1 - 2e-6, personalization={{0: 1}}, threads=2)
        try:
            nbpr.pagerank(cycle, max_iter=2, **endless)
        except nbpr.NotConverged:
            signal.signal(signal.SIGALRM, signal.default_int_handler)
            signal.setitimer(signal.ITIMER_REAL, 0.2)
        try:
            nbpr.pagerank(cycle, max_iter=10**9, **endless)
        except KeyboardInterrupt:
            time.sleep(1)
            before = time.process_time()
            time.sleep(0.3)
            print(time.process_time() - before < 0.05, nbpr.pagerank(graph, threads=2).converged)
    """
    assert run_python(script) == "True True"


def test_many_calls_grow_neither_threads_nor_memory(monkeypatch):
    monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    edges = random_edges(50, 200)

    def footprint(calls):
        for _ in range(calls):
            nbpr.pagerank(edges.graph(), threads=2, tol=1e-3)
        gc.collect()
        # The interpreter's attribute cache keeps up to 4,096 names alive.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return threading.active_count(), sys.getallocatedblocks()

    threads, blocks = footprint(100)
    threads_after, blocks_after = footprint(1000)
    assert threads_after <= threads
    assert blocks_after - blocks < 500


def test_a_small_graph_never_loads_llvm():
    script = """
        import sys, nbpr
        graph = nbpr.Graph.from_edges(range(999), range(1, 1000))
        nbpr.pagerank(graph), nbpr.pagerank(graph, iterations=2)
        list(nbpr.pagerank_many(graph, [None] * 16))
        print([name for name in ("llvmlite", "scipy", "networkx") if name in sys.modules])
    """
    assert run_python(script) == "[]"


@pytest.mark.skipif(sys.platform != "linux", reason="placement is Linux's alone")
def test_threads_are_sent_to_different_cores_and_then_set_free(monkeypatch):
    masks = []
    monkeypatch.setattr(placement, "_set_affinity", lambda _, size, mask: masks.append(mask))
    for thread in range(2):
        placement.move(0, thread, 2, [2, 3, 65, 0])
    words = [memoryview(mask).cast("Q").tolist() for mask in masks]
    assert words == [[0b0100, 2], [0b1101, 2], [0b1001, 0], [0b1101, 2]]


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "NUMBA_NUM_THREADS"])
def test_a_pools_limit_is_obeyed_unless_nbpr_is_told_otherwise(monkeypatch, name):
    monkeypatch.setattr(cpus, "usable_cpus", lambda: 8)
    for setting, expected in [("1", 1), (" 3,2", 3), ("64", 8), ("0", 8), ("many", 8), ("", 8)]:
        monkeypatch.setenv(name, setting)
        assert cpus.choose_threads(None, 10**8) == expected
    monkeypatch.setenv(name, "1")
    assert cpus.choose_threads(4, 10**8) == 4
    monkeypatch.setenv("NBPR_NUM_THREADS", "5")
    assert cpus.choose_threads(None, 10**8) == 5


def test_the_default_thread_count(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    for quota, expected in [(math.inf, 8), (2.5, 2), (0.5, 1)]:
        monkeypatch.setattr(cpus, "_limit", lambda _, quota=quota: quota)
        assert (cpus.default_threads(10**8), cpus.default_threads(1000)) == (expected, 1)
    monkeypatch.setenv("NBPR_NUM_THREADS", "3")
    assert (cpus.choose_threads(None, 10), cpus.choose_threads(5, 10)) == (3, 5)
    monkeypatch.setenv("NBPR_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="NBPR_NUM_THREADS"):
        cpus.default_threads(10)


def record_teams(monkeypatch):
    """The size of each group of threads that starts from now on."""
    started, start = [], ThreadGroup._start
    monkeypatch.setattr(ThreadGroup, "_start", lambda own: (started.append(own.wanted), start(own)))
    return started


@pytest.mark.parametrize(
    ("is_acyclic", "given", "teams"),
    [(False, None, [2]), (True, None, []), (True, 2, [2]), (True, "2", [2])],
)
def test_default_threads_start_once_and_only_for_cycles(monkeypatch, is_acyclic, given, teams):
    """The whole graph would occupy three threads, but its sinks have many of the edges."""
    edges = random_edges(20_000, 300_000)
    if is_acyclic:
        sources, targets = np.sort([edges.sources, edges.targets], axis=0)
        edges = edges._replace(sources=sources, targets=targets)
    if isinstance(given, str):
        monkeypatch.setenv("NBPR_NUM_THREADS", given)
    graph, threads = edges.graph(), given if isinstance(given, int) else None
    monkeypatch.setattr(cpus, "usable_cpus", lambda: 8)
    started = record_teams(monkeypatch)
    assert_certified(nbpr.pagerank(graph, threads=threads), pushed_solve(edges), 1e-6)
    assert started == teams


def test_threads_that_were_dismissed_are_not_started_again_for_a_short_pass(monkeypatch):
    graph = random_edges(20_000, 300_000).graph()
    monkeypatch.setattr(cpus, "usable_cpus", lambda: 2)
    started = record_teams(monkeypatch)
    nbpr.pagerank(graph, progress=lambda sweep, error: None)
    # For the matrix, and for the supervised sweeps; none for the certificate.
    assert started == [2, 2]


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("", {}, math.inf),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "150000 100000"}, 1.5),
        ("0::/not/mounted", {"cpu.max": "100000 100000"}, 1),
        (
            "4:cpuacct,cpu:/\n2:cpuset:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            3,
        ),
        (
            "4:cpu,cpuacct:/x\n3:memory:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
        (
            "1:cpu:/docker/a1/web",
            {
                "cpu/cpu.cfs_quota_us": "400000",
                "cpu/cpu.cfs_period_us": "100000",
                "cpu/web/cpu.cfs_quota_us": "50000",
                "cpu/web/cpu.cfs_period_us": "100000",
            },
            0.5,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_cgroup_quota(tmp_path, membership, files, quota):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**tree, "proc/self/cgroup": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cgroups.cpu_quota(tmp_path) == quota


@pytest.fixture
def eight_cpus(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cpus, "_limit", functools.lru_cache(1)(cpus._limit.__wrapped__))


def test_a_resized_quota_is_noticed(tmp_path, monkeypatch, eight_cpus):
    monkeypatch.setattr(cpus, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    for folder in ("proc/self", "sys/fs/cgroup"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text("0::/")
    for seconds, quota in [(0, 2), (1.5, 5), (3, 1)]:
        (tmp_path / "sys/fs/cgroup/cpu.max").write_text(f"{quota}00000 100000")
        monkeypatch.setattr(cpus, "time", SimpleNamespace(monotonic=lambda now=seconds: now))
        assert cpus.usable_cpus() == quota


@pytest.mark.parametrize(("fast_cores", "expected"), [(6, 6), (None, 8)])
def test_apples_efficiency_cores_do_not_count(monkeypatch, eight_cpus, fast_cores, expected):
    def sysctlbyname(name, count, size, *_):
        if fast_cores is None or (name, size[0]) != (b"hw.perflevel0.logicalcpu", 4):
            return -1
        count[0] = fast_cores
        return 0

    monkeypatch.setattr(cpus, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(cpus.ctypes, "CDLL", lambda _: SimpleNamespace(sysctlbyname=sysctlbyname))
    assert cpus.usable_cpus() == expected
