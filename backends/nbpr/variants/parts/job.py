"""A request as the parallel variants' kernels take it, and the bookkeeping for one vertex."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats
from nbpr.equation.choices import FaultTable, crashed_threads
from nbpr.equation.request import Proposal, Request
from nbpr.runtime.compiler.jit import inline
from nbpr.runtime.threads import team
from nbpr.variants.parts.rows import add_split

# A smaller relative change is rounding: the vertex may still be waiting for rank to reach it.
_NOISE = 2.0**-48
_FROZEN = 2

# The L1 change of some vertices, then the rank of their sinks and of them all, as split sums.
Tally: TypeAlias = tuple[float, tuple[float, float], tuple[float, float]]
NOTHING: Tally = (0.0, (0.0, 0.0), (0.0, 0.0))


class Job(NamedTuple):
    ranks: Floats
    """A rank is touched only by the thread that has its vertex; others read shares or slots."""
    calm: NDArray[np.uint8]
    """The evidence that a vertex has settled, up to ``_FROZEN``. Empty without perforation."""
    perforate: float
    faults: FaultTable
    done: int
    budget: int
    target: float


def run_job(kernel: Callable[..., None], request: Request, *shared: Any) -> Proposal:
    """Run ``kernel(control, walk, job, *shared)``, which cannot survive a crash."""
    options, limits = request.options, (request.done, request.budget, request.target)
    calm = np.zeros(len(request.start) if options.perforate else 0, np.uint8)
    job = Job(request.start.copy(), calm, options.perforate, options.faults, *limits)
    arguments = (request.problem.walk, job, *shared)
    sweeps, change, _ = team.supervise(kernel, options.threads, arguments, request.report)
    failed = bool(crashed_threads(job.faults))
    perforated = bool((job.calm == _FROZEN).any())
    return Proposal(job.ranks, sweeps, change < job.target, perforated, failed)


def first_shares(request: Request) -> Floats:
    return request.start * request.problem.links.edges.scale


@inline
def is_frozen(job: Job, vertex: int) -> bool:
    return job.calm.size > 0 and bool(job.calm[vertex] == _FROZEN)


@inline
def accept(job: Job, vertex: int, rank: float, evidence: int = _FROZEN) -> float:
    """Give a vertex its new rank, or freeze it at its old one. Return the change.

    A small change adds ``evidence``. It is decisive in a synchronous sweep. In an asynchronous
    one the news may still be on its way, so a vertex must stay calm between two informed sweeps.
    """
    change: float = abs(rank - job.ranks[vertex])
    if job.calm.size:
        small = _NOISE * rank < change < job.perforate * rank
        job.calm[vertex] = job.calm[vertex] + evidence if small else 0
        if job.calm[vertex] == _FROZEN:
            return 0.0
    job.ranks[vertex] = rank
    return change


@inline
def count(tally: Tally, change: float, rank: float, scale: float) -> Tally:
    return tally[0] + change, add_split(tally[1], rank * (scale == 0)), add_split(tally[2], rank)
