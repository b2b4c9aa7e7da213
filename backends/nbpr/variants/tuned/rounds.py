"""A round of accelerated in-place sweeps in float32, for one query or a block of them.

The first round solves for the ranks, to about six digits. Each later round solves for the
correction that the certificate's float64 residual calls for, and gains almost as many again.

Nothing here races. Between two barriers a thread writes either its own working shares, which no
other thread reads, or its part of the published copy, which none is reading then.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats3D, Singles2D
from nbpr.equation.request import Proposal, Request
from nbpr.runtime.compiler.jit import Kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import (
    Control,
    barrier,
    finish_sweep,
    own_parts,
    sweeps_finished,
)
from nbpr.runtime.threads.cpus import has_core_each
from nbpr.variants.tuned import mixing, steering, transfer
from nbpr.variants.tuned.layout import Layout, aligned, build_layout
from nbpr.variants.tuned.mixing import DEPTH, History, Mixers
from nbpr.variants.tuned.steering import Helm, Limits
from nbpr.variants.tuned.sweep import SUMS, System, sweep_core
from nbpr.variants.tuned.transfer import Queries

# The relative change at which a round hands over to the next, and the least that float32 reaches.
_HAND_OVER = 1e-6
_FLOOR = 2e-7
# The residual after a sweep is at most alpha times its change, and is mostly below this part of it.
_RESIDUAL_PER_CHANGE = 0.75
_BRIEF_EDGE_VISITS = 400_000_000
_BRIEF_SWEEPS = 500


class _Desks(NamedTuple):
    """Small arrays with a part for each thread, along the first axis."""

    sums: Floats3D
    states: Floats3D
    feedback: Singles2D
    scratch: Singles2D
    mixers: Mixers


def _round(
    thread: int,
    control: Control,
    layout: Layout,
    system: System,
    history: History,
    queries: Queries,
    desks: _Desks,
    limits: Limits,
) -> None:
    parts, scratch, shares = len(desks.sums), desks.scratch[thread], system.shares
    mixer = mixing.own_mixer(desks.mixers, thread)
    helm = Helm(desks.states[thread], desks.feedback[thread], mixer)
    block = len(queries.starts) > 1

    for part in own_parts(parts, thread, control):
        transfer.load(part, layout, system, queries, desks.sums[part])
    if not barrier(control):
        return
    steering.begin(helm, desks.sums, system, queries.refining)
    sweep, record, done = 0, -1, False
    while True:
        for part in own_parts(parts, thread, control):
            for at in range(layout.cuts[0, part] * LANES, layout.cuts[0, part + 1] * LANES, LANES):
                if record > 0:
                    vectors.store(shares, at, mixing.mixed(history, mixer, record, at))
                if parts > 1:
                    vectors.store(shares, shares.size // 2 + at, vectors.load(shares, at))
        if not barrier(control):
            return
        feedback = vectors.load(helm.feedback, 0)
        if done or sweep == limits.budget:
            break
        sweep += 1
        record = -1 if sweep % 2 else sweep // 2 - 1
        for part in own_parts(parts, thread, control):
            sums = desks.sums[part]
            sweep_core(part, layout, system, history, record, feedback, block, scratch, sums)
        if not barrier(control):
            return
        change, done = steering.steer(helm, desks.sums, system, limits, record, queries.refining)
        if thread == 0:
            finish_sweep(control, sweep, change)
    for part in own_parts(parts, thread, control):
        transfer.unload(part, layout, system, queries, feedback, scratch)


# One kernel for each number of queries, which is part of its type.
_KERNELS = {count: Kernel(_round, queries=holder) for count, holder in transfer.HOLDERS.items()}


def propose_together(requests: Sequence[Request]) -> list[Proposal]:
    """Serve up to ``LANES`` requests that differ only in their vectors and their targets."""
    leader = requests[0]
    links, alpha, threads = leader.problem.links, leader.problem.alpha, leader.options.threads
    count = 1 if len(requests) == 1 else LANES
    layout = links.derived(build_layout, threads, LANES // count)
    size, core = len(layout.order) * count, int(layout.cuts[0, -1]) * LANES

    queries = transfer.make_queries([*requests, *[requests[-1]] * (count - len(requests))])
    source, direction = (
        aligned((size if given[0].size > 1 else LANES,), np.float32)
        for given in (queries.sources, queries.directions)
    )
    source[:LANES], direction[:LANES] = queries.sources[0][0], queries.directions[0][0]
    shares = aligned((2 * size,), np.float32)
    system = System(shares, source, direction, alpha, (1 - alpha) * leader.problem.conserving)
    history = History(*aligned((2, DEPTH, core), np.float32))
    desks = _Desks(
        aligned((threads, SUMS, LANES), np.float64),
        steering.make_states(threads, count),
        aligned((threads, LANES), np.float32),
        aligned((threads, LANES), np.float32),
        mixing.make_mixers(threads, count),
    )
    target = min(request.target for request in requests) / (_RESIDUAL_PER_CHANGE * alpha + 1e-9)
    limits = Limits(leader.budget, target, _FLOOR if target > _FLOOR else _HAND_OVER)

    arguments = (layout, system, history, queries, desks, limits)
    if _is_brief(leader, count):
        sweeps = sweeps_finished(team.run(_KERNELS[count], threads, *arguments).flags)
    else:
        sweeps, _ = team.supervise(_KERNELS[count], threads, arguments, leader.report)
    if queries.refining:
        for request, correction in zip(requests, queries.answers, strict=False):
            correction += request.start
    settled = desks.states[0, :, steering.SETTLED]
    return [Proposal(queries.answers[k], sweeps, bool(settled[k])) for k in range(len(requests))]


def _is_brief(request: Request, count: int) -> bool:
    """Whether the round must end so soon that the caller can take part, deaf to Ctrl-C."""
    options, sweeps = request.options, request.budget
    return (
        options.progress is None
        and sweeps * count * request.problem.links.size < _BRIEF_EDGE_VISITS
        and (options.threads == 1 or (sweeps < _BRIEF_SWEEPS and has_core_each(options.threads)))
    )
