"""Solve a block of queries on a Schur complement. A single query would not repay it.

Around the solve, each thread has queries of its own, so nothing races.
"""

from collections.abc import Sequence

import numpy as np

from nbpr.base.arrays import Flags2D, Floats2D, Ids
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, thread_range
from nbpr.variants.parts.schur import SchurComplement, Substitution, eliminate
from nbpr.variants.tuned.probes import backward_walks_end
from nbpr.variants.tuned.triangular import solve_triangular


def solve_block(requests: Sequence[Request], ranks: Floats2D) -> list[Proposal]:
    """As ``solve_triangular`` does."""
    problem, threads = requests[0].problem, min(requests[0].options.threads, len(ranks))
    links = problem.links
    if not (found := schur_complement(links, problem.alpha)):
        return solve_triangular(requests, ranks)
    forward, kept, smaller, back = found

    def narrowed(request: Request) -> Request:
        """Only a correction's start is read, and never the problem's vectors."""
        start = request.start if request.residual is None else np.append(request.start[kept], 0)
        return request._replace(problem=problem._replace(links=smaller), start=start)

    inner, touched = np.zeros((len(ranks), smaller.n)), np.zeros((threads, links.n), np.uint8)
    team.run(_forward_substitute, threads, forward, kept, ranks, inner, touched)
    proposals = solve_triangular([*map(narrowed, requests)], inner)
    team.run(_back_substitute, threads, back, kept, ranks, inner)
    return [each._replace(scores=row) for each, row in zip(proposals, ranks, strict=False)]


def schur_complement(links: Links, alpha: float) -> SchurComplement | None:
    """None if forward substitution would do most of the work anyway, or little can be saved."""
    return None if links.derived(backward_walks_end) else links.latest(eliminate, alpha)


@inline
def _take(steps: Substitution, step: int, own: Floats2D) -> None:
    target, source, factor = steps.targets[step], steps.sources[step], steps.factors[step]
    for query in range(len(own)):
        own[query, target] += factor * own[query, source]


@kernel
def _forward_substitute(
    control: Control,
    steps: Substitution,
    kept: Ids,
    ranks: Floats2D,
    inner: Floats2D,
    touched: Flags2D,
) -> None:
    """With a few seeds nearly every step would add zero, and is skipped."""
    queries = thread_range(len(ranks), control)
    own, marks = ranks[queries.start : queries.stop], touched[control.thread]
    for row in own:
        for vertex in range(row.size):
            marks[vertex] |= row[vertex] != 0
    for step in range(steps.factors.size):
        if marks[steps.sources[step]]:
            marks[steps.targets[step]] = True
            _take(steps, step, own)
    for place in range(kept.size):
        if marks[kept[place]]:
            for query in queries:
                inner[query, place] = ranks[query, kept[place]]


@kernel
def _back_substitute(
    control: Control, steps: Substitution, kept: Ids, ranks: Floats2D, inner: Floats2D
) -> None:
    queries = thread_range(len(ranks), control)
    for query in queries:
        for place in range(kept.size):
            ranks[query, kept[place]] = inner[query, place]
    own = ranks[queries.start : queries.stop]
    for step in range(steps.factors.size):
        _take(steps, step, own)
