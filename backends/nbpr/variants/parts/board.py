"""How the asynchronous variants share out the work, and know when to rest and when to stop.

The vertices are cut into parts. A part's *pending* amount is all the change, in any part, since
its last sweep began, and so bounds its residual. A thread rests while its part's is small beside
the largest, and resumes when it has grown. The run ends when every part's is below the target.

Every word here races, so every access is atomic. A stale value only delays a decision, or makes
a proposal early, and the certificate judges that.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats, Ints
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import balanced_rows
from nbpr.runtime.compiler.jit import atomics, inline, subroutine
from nbpr.runtime.threads.control import Control, back_off, finish_sweep, stopped, sweeps_finished
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import Job, Tally, run_job
from nbpr.variants.parts.rows import add_split

_DYNAMIC_PARTS_PER_THREAD = 4
# A part with less than this fraction of the largest pending amount is not worth a sweep yet.
_WORTHWHILE = 0.25
_RUNNING, _SETTLED, _OUT_OF_SWEEPS = range(3)
# Below this the ranks have all drained away, and they start again from the teleport vector.
_LEAST_MASS = 1e-30


class Board(NamedTuple):
    """The arrays between ``cuts`` and ``clock`` have an entry for each part."""

    cuts: Ints
    pending: Floats
    sweeps: Ints
    claimed: Ints
    sink_mass: Floats
    mass: Floats
    began: Ints
    ended: Ints
    """When its last sweep began and ended, by the clock."""
    clock: Ints
    """The number of sweeps that have ended."""
    verdict: Ints
    dynamic: bool
    follows_mass: bool
    """Teleport in proportion to the present total, which in-place updates do not keep at 1."""


class Turn(NamedTuple):
    """One sweep of one part, by the thread that claimed it."""

    part: int
    sweep: int
    middle: np.uint64
    """The vertex at which faults fire."""
    pending: float
    sink_mass: float
    mass: float
    informed: bool
    """Every part has been swept since this one last looked."""


def make_board(request: Request) -> Board:
    links, options = request.problem.links, request.options
    parts = options.threads * (_DYNAMIC_PARTS_PER_THREAD if options.dynamic else 1)
    cuts = links.derived(balanced_rows, parts)
    sink_mass, mass = (
        np.array([*map(summation.total, np.split(vector, cuts[1:-1]))])
        for vector in (request.start * (links.edges.scale == 0), request.start)
    )
    # A part that has not reported yet must not look settled.
    pending, verdict = np.full(parts, request.target), np.array([_RUNNING], np.int64)
    sweeps, claimed, began, ended, clock = (np.zeros(size, np.int64) for size in [parts] * 4 + [1])
    # Frozen ranks fix the scale, so a total that floats could drift for ever.
    follows_mass = not (request.power_method or options.perforate)
    each_part = pending, sweeps, claimed, sink_mass, mass, began, ended
    return Board(cuts, *each_part, clock, verdict, options.dynamic, follows_mass)


def run_parts(kernel: Callable[..., Any], request: Request, board: Board, *shared: Any) -> Proposal:
    """Run ``kernel(control, walk, job, board, *shared)``."""
    proposal = run_job(kernel, request, board, *shared)
    return proposal._replace(reached_target=bool(board.verdict[0] == _SETTLED))


@subroutine
def claim_part(control: Control, board: Board, job: Job) -> int:
    """Rest until there is a part worth sweeping, and return it; or -1 when the run is over."""
    spins, budget, target = 0, job.budget, job.target
    while not stopped(control):
        over = atomics.load(board.verdict, 0) != _RUNNING
        slowest, largest, choice, chosen_pending = budget, 0.0, -1, -1.0
        for part in range(board.pending.size):
            pending = atomics.load(board.pending, part)
            slowest, largest = min(slowest, atomics.load(board.sweeps, part)), max(largest, pending)
            own = part % control.threads == control.thread
            free = not atomics.load(board.claimed, part) if board.dynamic else own
            if free and pending > chosen_pending:
                choice, chosen_pending = part, pending
        if control.thread == 0:
            for sweep in range(sweeps_finished(control.flags) + 1, slowest + 1):
                finish_sweep(control, sweep, largest)
        if over:
            break
        if largest < target or slowest == budget:
            verdict = _SETTLED if largest < target else _OUT_OF_SWEEPS
            atomics.compare_and_swap(board.verdict, 0, _RUNNING, verdict)
        elif chosen_pending < _WORTHWHILE * largest:
            spins = back_off(spins)
        elif atomics.compare_and_swap(board.claimed, choice, 0, 1):
            return choice
    return -1


@inline
def begin_turn(job: Job, board: Board, part: int) -> Turn:
    pending = atomics.load(board.pending, part)
    looked = atomics.exchange(board.began, part, atomics.load(board.clock, 0))
    sunk = total = (0.0, 0.0)
    informed = True
    for other in range(board.mass.size):
        sunk = add_split(sunk, atomics.load(board.sink_mass, other))
        total = add_split(total, atomics.load(board.mass, other))
        informed &= atomics.load(board.ended, other) > looked
    mass, sweep = total[0] + total[1], job.done + atomics.load(board.sweeps, part) + 1
    mass = mass if board.follows_mass and mass > _LEAST_MASS else 1.0
    middle = np.uint64((board.cuts[part] + board.cuts[part + 1]) // 2)
    return Turn(part, sweep, middle, pending, sunk[0] + sunk[1], mass, informed)


@inline
def end_turn(control: Control, job: Job, board: Board, turn: Turn, tally: Tally) -> None:
    """Tell the other threads of a sweep whose values are all published, and release the part."""
    # For a part with no vertex in the middle at which to fail.
    if fails(control, job.faults, turn.sweep):
        return
    change, sunk, total = tally
    atomics.store(board.sink_mass, turn.part, sunk[0] + sunk[1])
    atomics.store(board.mass, turn.part, total[0] + total[1])
    for other in range(board.pending.size):
        atomics.fetch_add(board.pending, other, change / turn.mass)
    atomics.store(board.ended, turn.part, atomics.fetch_add(board.clock, 0, 1) + 1)
    atomics.fetch_add(board.sweeps, turn.part, 1)
    # Last, so that the run cannot look settled in between.
    atomics.fetch_add(board.pending, turn.part, -turn.pending)
    atomics.store(board.claimed, turn.part, 0)
