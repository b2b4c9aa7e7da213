import _thread
import pickle
import threading
import time

import pytest

import nbpr
from nbpr.equation.choices import REDUCTIONS
from nbpr.equation.solver import CertifiedSolver
from nbpr.faults import Crash, Stall
from tests.engine.variants.cases import ASYNCHRONOUS, BLOCKING, PARALLEL, structured_edges, taking
from tests.oracles import assert_certified, dense_solve, l1

EDGES = structured_edges()
GRAPH, TRUTH = EDGES.graph(), dense_solve(EDGES)


def solve(variant, *faults, threads=3, **options):
    return nbpr.pagerank(
        GRAPH, variant=variant, threads=threads, faults=faults, tol=1e-10, **options
    )


@pytest.fixture
def short_requests(monkeypatch):
    """Make the solver resume its variant after every three sweeps."""
    request = CertifiedSolver.request

    def shortened(self):
        asked = request(self)
        return asked._replace(budget=min(asked.budget, 3))

    monkeypatch.setattr(CertifiedSolver, "request", shortened)


@pytest.mark.parametrize("variant", BLOCKING)
def test_a_stall_is_waited_out_without_using_up_the_sweeps(variant):
    solve(variant)
    began = time.perf_counter()
    result = solve(variant, Stall(1, 3, 0.15), max_iter=200)
    assert time.perf_counter() - began >= 0.15
    assert_certified(result, TRUTH, 1e-10)


@pytest.mark.parametrize("variant", ASYNCHRONOUS)
def test_a_thread_that_has_not_reported_does_not_look_settled(variant):
    seen = []
    result = solve(variant, Stall(2, 1, 0.1), progress=lambda sweep, error: seen.append(error))
    assert_certified(result, TRUTH, 1e-10)
    assert seen[0] > 1e-6


@pytest.mark.parametrize("variant", PARALLEL)
def test_a_sleeper_leaves_its_core_idle(variant):
    solve(variant)
    began = time.process_time()
    solve(variant, Stall(0, 1, 0.2), threads=1)
    assert time.process_time() - began < 0.1


@pytest.mark.parametrize("variant", BLOCKING)
@pytest.mark.parametrize("reduce", [(), REDUCTIONS])
def test_a_crash_raises_with_a_true_bound(variant, reduce):
    with pytest.raises(nbpr.WorkerFailed, match=f"thread 1 crashed.*'{variant}'") as caught:
        solve(variant, Crash(1, 2), reduce=reduce)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert not result.converged
    assert variant in ASYNCHRONOUS or reduce or result.iterations == 1
    assert l1(result.scores, TRUTH) <= result.error_bound


@pytest.mark.parametrize("variant", BLOCKING)
def test_a_crash_does_not_matter_if_the_answer_can_be_certified(variant):
    assert_certified(solve(variant, Crash(0, 1), start=TRUTH), TRUTH, 1e-10)


@pytest.mark.parametrize("variant", [name for name in PARALLEL if name not in ASYNCHRONOUS])
def test_a_crash_is_not_passed_off_as_the_steps_asked_for(variant):
    with pytest.raises(nbpr.WorkerFailed):
        solve(variant, Crash(0, 2), threads=1, iterations=5)


@pytest.mark.parametrize("variant", taking("perforate"))
def test_a_crash_is_not_passed_off_as_an_approximation(variant):
    with pytest.raises(nbpr.WorkerFailed):
        solve(variant, Crash(0, 3), threads=1, perforate=1e-2)


@pytest.mark.parametrize("variant", PARALLEL)
def test_sweeps_are_counted_across_resumptions(variant, short_requests):
    with pytest.raises(nbpr.WorkerFailed) as caught:
        solve(variant, Crash(0, 8), threads=1)
    assert caught.value.result.iterations == 7


def test_a_crashed_thread_stays_crashed(short_requests):
    with pytest.raises(nbpr.WorkerFailed, match="thread 0, thread 1 crashed"):
        solve("waitfree", Crash(0, 1), Crash(1, 8), threads=2)


@pytest.mark.parametrize("variant", PARALLEL)
def test_ctrl_c_ends_a_stall_and_leaves_nothing_spinning(variant):
    solve(variant)
    stalled = [0, 1, 2] if variant == "waitfree" else [1]
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        solve(variant, *(Stall(thread, 2, 1e6) for thread in stalled))
    began = time.process_time()
    time.sleep(0.1)
    assert time.process_time() - began < 0.05
    assert_certified(solve(variant), TRUTH, 1e-10)
