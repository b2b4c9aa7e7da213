"""Exact shortcuts that shrink a problem before a variant sees it.

They work on y = b + alpha * y P, in which rank that reaches a sink is simply lost. That system
has no dense term to tie every vertex to every other, and its solution for b = (1 - alpha) *
teleport is PageRank up to scale. What is left of it goes to the variant as a PageRank problem.
"""

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats
from nbpr.equation.distributions import normalised
from nbpr.equation.problem import Problem, with_dangling_mass
from nbpr.equation.request import Proposal, Propose, Request
from nbpr.graph.links import Links, sinks
from nbpr.reductions import chains, components, identical

_FOLDS = {"identical": identical.fold, "chains": chains.fold}


def _on_sinks(links: Links, vector: Floats) -> float:
    return summation.total(vector[links.derived(sinks)])


def _scaled(links: Links, alpha: float, ranks: Floats, supply: float) -> Floats:
    """Scale ranks so that the walk loses just the ``supply`` that b brings in."""
    ranks = normalised("ranks", ranks)
    return ranks * (supply / (1 - alpha + alpha * _on_sinks(links, ranks)))


class Reduced:
    """A variant with reductions, for the requests of one solve."""

    def __init__(self, propose: Propose, names: tuple[str, ...]) -> None:
        self._propose, self._names = propose, names
        # A mixed vector cannot be taken apart again, so each system resumes from its own answer.
        self._answers: dict[str, Floats] = {}

    def __call__(self, request: Request) -> Proposal:
        links, alpha, teleport, dangling = request.problem
        runs = _Runs(self._propose, request)

        def solve(name: str, restart: Floats) -> Floats:
            guess = self._answers.get(name)
            if guess is None:
                guess = _scaled(links, alpha, request.start, 1 - alpha)
            self._answers[name] = runs.solve(self._names, links, (1 - alpha) * restart, guess)
            return self._answers[name]

        scores = solve("teleport", teleport)
        if not request.problem.conserving and (sunk := _on_sinks(links, scores)):
            scores = with_dangling_mass(scores, solve("dangling", dangling), alpha, sunk)
        return runs.proposal(scores)


class _Runs:
    """The pieces of one request. They count as the sweeps of the piece that took most."""

    def __init__(self, propose: Propose, request: Request) -> None:
        self._propose, self._caller = propose, request
        options = request.options._replace(progress=self._report)
        # Normalising the answer can double its residual.
        self._request = request._replace(options=options, target=request.target / 2, residual=None)
        self._pieces: list[Proposal] = []
        self._reported = request.done

    def solve(self, names: tuple[str, ...], links: Links, rhs: Floats, guess: Floats) -> Floats:
        """Solve y = b + alpha * y P with the reductions that are named."""
        alpha = self._request.problem.alpha
        if not names or not rhs.any():
            return self._iterate(links, rhs, guess)
        if names[0] == "components":
            piece = components.solve(links, rhs, guess, self._request, self._iterate)
            return self._note(piece)
        fold = _FOLDS[names[0]](links, alpha)
        if fold is None:
            return self.solve(names[1:], links, rhs, guess)
        return fold.solve(alpha, rhs, guess, lambda *rest: self.solve(names[1:], *rest))

    def proposal(self, scores: Floats) -> Proposal:
        sweeps = max([1, *(piece.sweeps for piece in self._pieces)])
        self._report(self._request.done + sweeps, 0.0)
        reached = all(piece.reached_target for piece in self._pieces)
        perforated = any(piece.perforated for piece in self._pieces)
        return Proposal(scores, sweeps, reached, perforated, any(p.failed for p in self._pieces))

    def _iterate(self, links: Links, rhs: Floats, guess: Floats) -> Floats:
        if not rhs.any():
            return np.zeros_like(rhs)
        alpha, teleport = self._request.problem.alpha, normalised("teleport", rhs)
        start = normalised("start", guess) if guess.any() else teleport
        problem = Problem(links, alpha, teleport, teleport)
        ranks = self._note(self._propose(self._request._replace(problem=problem, start=start)))
        return _scaled(links, alpha, ranks if ranks.any() else start, summation.total(rhs))

    def _note(self, piece: Proposal) -> Floats:
        self._pieces.append(piece._replace(scores=np.empty(0)))
        return piece.scores

    def _report(self, sweep: int, error: float) -> None:
        progress = self._caller.options.progress
        if progress is not None and sweep > self._reported:
            self._reported = sweep
            progress(sweep, error)
