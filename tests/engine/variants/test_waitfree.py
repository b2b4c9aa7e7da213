import subprocess
import sys
import time

import numpy as np
import pytest

import nbpr
from nbpr.equation.choices import PUBLISH, REDUCTIONS, fault_table
from nbpr.faults import Crash, Stall
from nbpr.runtime.threads import team
from nbpr.variants.parts import cells
from tests.engine.variants.cases import structured_edges
from tests.oracles import assert_certified, dense_solve

EDGES = structured_edges(weighted=True)
GRAPH, TRUTH = EDGES.graph(), dense_solve(EDGES)
FOR_EVER = 1e6
STEPS = {
    "read": cells.READ_INPUTS,
    "publish": PUBLISH,
    "swap high": cells.SWAP_HIGH,
    "swap low": cells.SWAP_LOW,
    "summarise": cells.SUMMARISE,
    "advance": cells.ADVANCE,
}
each_step = pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)


def solve(*faults, **options):
    return nbpr.pagerank(GRAPH, variant="waitfree", faults=faults, **options)


def steps_with_stalls(monkeypatch, *stalls):
    """Take nine steps on two threads, with each stall at a given step of the protocol."""
    table = fault_table([stall for stall, _ in stalls], 2)
    table["step"] = [step for _, step in stalls]
    with monkeypatch.context() as patch:
        patch.setattr("nbpr.equation.request.fault_table", lambda *_: table)
        return solve(threads=2, iterations=9).scores, table["fired"]


@each_step
def test_the_others_finish_while_a_thread_sleeps_at_any_step(monkeypatch, step):
    expected, supervise = solve(threads=1, iterations=9).scores, team.supervise

    def dawdle(*arguments, **keywords):
        """Let the sleeper wake after the end, but before the result is read."""
        supervise(*arguments, **keywords)
        time.sleep(0.05)

    monkeypatch.setattr(team, "supervise", dawdle)
    # Thread 0 holds back, so that thread 1 has work in which to fall asleep.
    for head_start in (0.02, 0.2, 2):
        scores, fired = steps_with_stalls(
            monkeypatch,
            (Stall(0, 1, head_start), cells.READ_INPUTS),
            (Stall(1, 2, FOR_EVER), step),
        )
        assert np.array_equal(scores, expected)
        if fired[1]:
            break
    assert fired[1]


@each_step
@pytest.mark.parametrize("later", [3, 4, 7])
def test_a_sleeper_with_a_stale_tag_changes_nothing(monkeypatch, step, later):
    """Thread 1 falls asleep in sweep 2, and wakes while thread 0 is held in a later one."""
    expected = solve(threads=1, iterations=9).scores
    for head_start in (0.02, 0.2, 2):
        scores, fired = steps_with_stalls(
            monkeypatch,
            (Stall(0, 1, head_start), cells.READ_INPUTS),
            (Stall(1, 2, 3 * head_start), step),
            (Stall(0, later, FOR_EVER), PUBLISH),
        )
        assert np.array_equal(scores, expected)
        if fired.all():
            break
    assert fired.all()


@pytest.mark.parametrize("survivor", [0, 3, 7])
@pytest.mark.parametrize("reduce", [(), REDUCTIONS])
def test_one_living_thread_is_enough(survivor, reduce):
    crashes = [Crash(thread, 1 + thread) for thread in range(8) if thread != survivor]
    result = solve(Stall(survivor, 1, 0.02), *crashes, threads=8, tol=1e-11, reduce=reduce)
    assert_certified(result, TRUTH, 1e-11)


def test_no_living_thread_is_not():
    with pytest.raises(nbpr.WorkerFailed, match="thread 0, thread 1 crashed"):
        solve(Crash(0, 2), Crash(1, 4), threads=2)


def test_a_sleeper_touches_neither_the_result_nor_the_next_call():
    result = solve(Stall(0, 1, 0.02), Stall(1, 1, FOR_EVER), threads=2)
    returned = result.scores.copy()
    assert np.array_equal(solve(threads=2).scores, returned)
    time.sleep(0.05)
    assert np.array_equal(result.scores, returned)


def test_a_sleeper_does_not_block_the_exit():
    solve()
    script = """
import nbpr
from nbpr.faults import Stall
graph = nbpr.Graph.from_edges([0, 1, 2], [1, 2, 1])
faults = [Stall(0, 1, 0.1), Stall(1, 1, 1e6)]
print(nbpr.pagerank(graph, variant="waitfree", threads=2, faults=faults).converged)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=True
    )
    assert (run.stdout, run.stderr) == ("True\n", "")
