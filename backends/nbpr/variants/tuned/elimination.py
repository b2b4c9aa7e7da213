"""Solve the pseudorank system, by way of a Schur complement if the method asks and that pays.

Around the solve, each thread has queries of its own, so nothing races.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nbpr.base.arrays import Flags2D, Floats2D
from nbpr.equation.request import Request
from nbpr.graph.links import Links
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, thread_range
from nbpr.variants.parts.schur import Factors, Substitution, eliminate
from nbpr.variants.tuned.probes import cycles_seem_rare
from nbpr.variants.tuned.selection import Method
from nbpr.variants.tuned.setup.decomposition import Split, decompose
from nbpr.variants.tuned.triangular import solve_triangular


def solve_pseudorank(method: Method, request: Request, ranks: Floats2D) -> tuple[int, int]:
    """Call ``solve_triangular``: by default on the whole graph, or else on its complement."""
    problem, thorough = request.problem, method is Method.THOROUGH
    if not (found := complement_for(method, problem.links, problem.alpha)):
        return solve_triangular(request, ranks, thorough)
    # Only a correction's start is read, and never the problem's vectors.
    factors, smaller = found
    request = request._replace(problem=problem._replace(links=smaller))
    if request.residual is not None:
        starts = np.zeros((len(ranks), smaller.n))
        starts[:, :-1] = request.start[..., factors.kept]
        request = request._replace(start=starts)
    with substituted(factors, ranks, request.options.threads) as inner:
        return solve_triangular(request, inner, thorough)


def complement_for(method: Method, links: Links, alpha: float) -> tuple[Factors, Links] | None:
    """None if forward substitution would do most of the work anyway, or little can be saved."""
    if method is Method.GAUSS_SEIDEL:
        return None
    may_be_acyclic = method is Method.SCHUR and links.passes(cycles_seem_rare)
    if may_be_acyclic and links.derived(decompose, Split.BY_SIZE).core_size < links.n / 4:
        return None
    return links.latest(eliminate, alpha, method is Method.THOROUGH)


@contextmanager
def substituted(factors: Factors, ranks: Floats2D, threads: int) -> Iterator[Floats2D]:
    """Give the complement's right-hand sides. Solved in place, they turn ``ranks`` into answers."""
    inner, threads = np.zeros((len(ranks), len(factors.kept) + 1)), min(threads, len(ranks))
    seen = np.zeros((threads, ranks.shape[1]), np.uint8)
    team.run(_forward_substitute, threads, factors, ranks, inner, seen)
    yield inner
    team.run(_back_substitute, threads, factors, ranks, inner)


@inline
def _take(steps: Substitution, step: int, own: Floats2D) -> None:
    target, source, factor = steps.targets[step], steps.sources[step], steps.factors[step]
    for query in range(len(own)):
        own[query, target] += factor * own[query, source]


@kernel
def _forward_substitute(
    control: Control, factors: Factors, ranks: Floats2D, inner: Floats2D, seen: Flags2D
) -> None:
    """With a few seeds nearly every step would add zero, and is skipped."""
    queries, steps, kept = thread_range(len(ranks), control), factors.forward, factors.kept
    own, marks = ranks[queries.start : queries.stop], seen[control.thread]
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
def _back_substitute(control: Control, factors: Factors, ranks: Floats2D, inner: Floats2D) -> None:
    queries, steps, kept = thread_range(len(ranks), control), factors.back, factors.kept
    for query in queries:
        for place in range(kept.size):
            ranks[query, kept[place]] = inner[query, place]
    own = ranks[queries.start : queries.stop]
    for step in range(steps.factors.size):
        _take(steps, step, own)
