"""nbpr inside other people's processes: each gets the answer, and is left as it was found."""

import os
import platform
import shutil
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

import nbpr
from nbpr.runtime.threads import group
from tests.engine.variants.cases import ON_CPU
from tests.oracles import assert_certified, pushed_solve, random_edges
from tests.processes import run_python

# Each vertex has three edges in and three out, so the uniform vector is the answer.
SETUP = """
        import os, sys, threading, time
        import numpy as np, nbpr
        ids = np.arange(100_000)
        ends = np.tile(ids, 3), np.concatenate([(k * ids + 1) % len(ids) for k in (3, 7, 11)])
        build = lambda: nbpr.Graph.from_edges(*ends)

        def right(graph, **options):
            results = [nbpr.pagerank(graph, start=ids, threads=2, **options)]
            results += [nbpr.pagerank(graph, start=ids, threads=2, progress=lambda *_: None)]
            results += nbpr.pagerank_many(graph, [None] * 17, threads=2)
            return all(np.abs(result.scores - 1e-5).sum() < 1e-6 for result in results)
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("NBPR_NUM_THREADS", "2")


@pytest.mark.parametrize("patch_first", [True, False])
def test_under_gevent(patch_first):
    patch = "\n        import gevent.monkey; gevent.monkey.patch_all()\n"
    script = f"""{patch + SETUP if patch_first else SETUP + patch}
        requests = [gevent.spawn(right, build(), variant=name) for name in ("auto", "nosync")]
        print([request.get() for request in requests])
    """
    assert run_python(script) == "[True, True]"


def test_first_calls_at_once_in_gevents_pool_of_threads():
    script = """
        import gevent.monkey; gevent.monkey.patch_all()
        import faulthandler, gevent, numpy as np, nbpr
        faulthandler.dump_traceback_later(200, exit=True)
        def rank():
            ids = np.arange(9000)
            return nbpr.pagerank(nbpr.Graph.from_edges(ids, ids // 2)).converged
        calls = [gevent.get_hub().threadpool.spawn(rank) for _ in range(4)]
        print([call.get() for call in calls])
    """
    for _ in range(3):
        assert run_python(script) == "[True, True, True, True]"


@linux
def test_in_a_uwsgi_worker_whose_master_solved_before_forking():
    application = f"""{SETUP}
        graph = build()
        right(graph)

        def application(environment, respond):
            respond("200 OK", [])
            return [str(right(graph)).encode()]
    """
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        address, script = os.path.join(folder, "socket"), Path(folder, "site_under_test.py")
        script.write_text(textwrap.dedent(application))
        command = [shutil.which("pyuwsgi", path=Path(sys.executable).parent), "--master"]
        command += ["--processes", "2", "--http-socket", address, "--wsgi-file", script]
        with subprocess.Popen(
            [*command, "--die-on-term", "--need-app", "--harakiri", "100"]
        ) as server:
            try:
                assert fetch(address, server).endswith(b"True")
            finally:
                server.terminate()


def fetch(address, server):
    with socket.socket(socket.AF_UNIX) as connection:
        deadline = time.monotonic() + 120
        while connection.connect_ex(address) and server.poll() is None:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        connection.settimeout(120)
        connection.sendall(b"GET / HTTP/1.0\r\n\r\n")
        return b"".join(iter(lambda: connection.recv(4096), b""))


@linux
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the call's number is x86-64's")
def test_under_a_filter_that_kills_for_sched_setaffinity():
    script = f"""{SETUP}
        import ctypes, struct
        graph = build()
        load, unless_equal, kill, allow = 0x20, 0x15, 0x80000000, 0x7FFF0000
        steps = [(load, 0, 0, 0), (unless_equal, 0, 1, 203), (6, 0, 0, kill), (6, 0, 0, allow)]
        rules = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
        program = struct.pack("HP", len(steps), ctypes.addressof(rules))
        prctl, no_new_privileges, set_filter = ctypes.CDLL(None).prctl, 38, 22
        assert prctl(no_new_privileges, 1, 0, 0, 0) == prctl(set_filter, 2, program, 0, 0) == 0
        print(right(build()), flush=True)
        if os.fork() == 0:
            os.sched_setaffinity(0, os.sched_getaffinity(0))
            os._exit(0)
        print(os.WIFSIGNALED(os.wait()[1]))
    """
    assert run_python(script).split() == ["True", "True"]


@pytest.mark.parametrize("variant", ["auto", "graphblas"])
def test_in_a_thread_that_outlives_the_main_one_and_at_exit(variant):
    if variant == "graphblas":
        pytest.importorskip("graphblas")
    script = f"""{SETUP}
        import atexit
        {"import graphblas; graphblas.Matrix" if variant == "graphblas" else ""}
        answer = lambda: print(right(build(), variant={variant!r}))
        atexit.register(answer)
        threading.Thread(target=lambda: (threading.main_thread().join(), answer())).start()
    """
    assert run_python(script).split() == ["True", "True"]


def test_a_process_may_exit_while_a_daemon_thread_solves():
    script = f"""{SETUP}
        began = threading.Event()
        endless = dict(iterations=10**9, progress=lambda *_: began.set())
        threading.Thread(target=lambda: nbpr.pagerank(build(), **endless), daemon=True).start()
        print(began.wait())
    """
    assert run_python(script) == "True"


@linux
def test_no_thread_remains_for_a_fork_to_warn_of():
    script = f"""{SETUP}
        import warnings
        warnings.simplefilter("error")
        before = len(os.listdir("/proc/self/task")), os.sched_getaffinity(0)
        assert right(build(), variant="waitfree")
        time.sleep(0.2)
        print(before == (len(os.listdir("/proc/self/task")), os.sched_getaffinity(0)), flush=True)
        if os.fork() == 0:
            os._exit(0)
    """
    assert run_python(script, OPENBLAS_NUM_THREADS=1) == "True"


@linux
def test_a_child_forked_from_progress_is_told_and_does_not_wait():
    script = f"""{SETUP}
        parent = os.getpid()
        fork_once = lambda sweep, _: sweep == 1 and os.fork()
        try:
            nbpr.pagerank(build(), iterations=2000, progress=fork_once)
        except RuntimeError as error:
            os._exit(7 * (os.getpid() != parent and "forked" in str(error)))
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert run_python(script) == "7"


@pytest.mark.parametrize("granted", [0, 1, 2])
def test_refused_threads_cost_only_speed(monkeypatch, granted):
    edges = random_edges(15_000, 60_000)
    truth, spawn = pushed_solve(edges), group.ThreadGroup._spawn

    def answers():
        graph = edges.graph()
        for variant in ON_CPU:
            assert_certified(nbpr.pagerank(graph, variant=variant, threads=4), truth, 1e-6)
        repeatable = [
            nbpr.pagerank(graph, threads=4, tol=1e-10, progress=progress).scores
            for progress in (None, lambda *_: None)
        ]
        return [*repeatable, nbpr.lazy_walk(graph, threads=4)]

    expected = answers()
    refusing = lambda self, thread: spawn(self, thread) if thread < granted else group._REFUSED  # noqa: E731
    monkeypatch.setattr(group.ThreadGroup, "_spawn", refusing)
    assert np.array_equal(answers(), expected)


@linux
def test_when_the_system_really_refuses_every_thread():
    script = f"""{SETUP}
        # No address space has room for such a stack.
        threading.stack_size(2**60)
        print(right(build()))
    """
    assert run_python(script) == "True"


@pytest.mark.parametrize("enabled", [True, False])
def test_a_first_call_spares_the_garbage_collector_and_leaves_it_as_it_was(enabled):
    script = f"""
        import gc
        gc.enable() if {enabled} else gc.disable()
        collections = []
        gc.callbacks.append(lambda phase, _: collections.append(phase))
        import nbpr
        nbpr.pagerank(nbpr.Graph.from_edges(range(5000), [k * k % 5000 for k in range(5000)]))
        print(gc.isenabled(), collections.count("start"))
    """
    # The first run may have to compile.
    run_python(script)
    is_enabled, collections = run_python(script).split()
    assert is_enabled == str(enabled)
    assert int(collections) < 30
