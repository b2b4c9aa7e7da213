"""Sweeps across ranks, and their certificate.

A sweep refreshes the ghosts' shares, updates the rank's own rows, and adds up the change. Every
decision rests on totals that all ranks hold alike, so they stay in step with no leader.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.equation.certificate import Certificate
from nbpr.equation.certificate.passes import make_query
from nbpr.equation.certificate.single import take_step
from nbpr.equation.problem import Problem, Walk
from nbpr.equation.request import Options, Proposal, Request
from nbpr.equation.solver import CertifiedSolver
from nbpr.graph.links import balanced_rows
from nbpr.mpi.shard import Shard
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, own_parts
from nbpr.variants.parts.extrapolation import RRE_WINDOW, extrapolate
from nbpr.variants.parts.rows import inflow, new_rank


class _Vectors(NamedTuple):
    scores: Floats
    shares: Floats
    sink_mass: float
    changes: Floats


@kernel
def _sweep(control: Control, walk: Walk, vectors: _Vectors, cuts: Ints, norms: Floats) -> None:
    scores, shares, sink_mass, changes = vectors
    for part in own_parts(norms.size, control):
        norm = 0.0
        for row in range(cuts[part], cuts[part + 1]):
            score = new_rank(walk, row, inflow(walk.edges, shares, row), sink_mass)
            changes[row], scores[row] = score - scores[row], score
            norm += abs(changes[row])
        norms[part] = norm


def propose(shard: Shard, request: Request) -> Proposal:
    """Take steps, and extrapolate now and then. The request's vectors cover this rank's rows."""
    walk, threads = request.problem.walk, request.options.threads
    cuts = shard.links.derived(balanced_rows, threads)
    scores, shares = request.start.copy(), np.empty(shard.halo.columns)
    changes, norms = np.empty((RRE_WINDOW, len(scores))), np.empty(threads)
    for sweep in range(1, request.budget + 1):
        sink_mass = shard.publish(scores, shares)
        vectors = _Vectors(scores, shares, sink_mass, changes[(sweep - 1) % RRE_WINDOW])
        team.run(_sweep, threads, walk, vectors, cuts, norms)
        change = shard.world.add(norms.sum()).item()
        request.report(sweep, change)
        if change < request.target:
            return Proposal(scores, sweep, True)
        due = sweep % RRE_WINDOW == 0 and not request.power_method
        if due and (better := extrapolate(changes, lambda part: shard.world.add(part)[0])):
            # One step on from that iterate, as the scores are from the last.
            scores += better[0] + better[1] - changes[-1]
    return Proposal(scores, request.budget, False)


class DistributedSolver(CertifiedSolver):
    """The engine's stopping rules, with a certificate whose sums span the ranks."""

    def __init__(
        self, shard: Shard, problem: Problem, options: Options, tol: float, max_iter: int
    ) -> None:
        self._shard = shard
        super().__init__(problem, options, problem.teleport, tol, max_iter)

    def _allowance(self) -> tuple[int, float]:
        return self._shard.n, self._shard.rounding

    def _fill_zeros(self, scores: Floats) -> None:
        """A search across the ranks could take a message for each step of the longest path."""

    def _certify(self, proposed: Floats) -> Certificate:
        shard, problem = self._shard, self._problem
        scores = np.maximum(proposed, 0.0)
        scores /= shard.world.add(scores.sum()).item()
        shares = np.empty(shard.halo.columns)
        sink_mass = shard.publish(scores, shares)
        query = make_query(problem, np.empty(0), scores)
        norm, _ = take_step(problem, query, shares, self._options.threads, sink_mass)
        return Certificate(scores, query.stepped, shard.world.add(norm).item())
