"""Strongly connected components, solved one after another in topological order.

The large components go to the variant. Each run of small ones between them is one call of a
serial kernel.
"""

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.request import Proposal, Request
from nbpr.graph.components import Components, strong_components
from nbpr.graph.links import Links
from nbpr.reductions.unknowns import Solve, Unknowns, arriving, contract, solve_smaller
from nbpr.runtime.threads import team
from nbpr.variants.parts import small_sccs

# With this many vertices plus in-edges, a component repays a call from Python.
_LARGE = 20_000


def _plan(links: Links) -> tuple[Components, dict[int, Links]]:
    """Order the components, and give each large one its own graph."""
    offsets, members = components = strong_components(links)
    work = np.add.reduceat(1 + np.diff(links.edges.offsets)[members], offsets[:-1])
    work *= np.diff(offsets) > 1
    # The largest goes to the variant whatever its size: that is the variant the caller chose.
    large = work >= _LARGE
    large[work.argmax()] = work.any()
    places, ones = np.empty(links.n, np.int64), np.ones(links.n)
    places[members] = np.arange(links.n)
    graphs = {}
    for label in np.flatnonzero(large).tolist():
        rows = members[offsets[label] : offsets[label + 1]].astype(np.int64)
        unknowns = Unknowns(rows, ones, places, ones, int(offsets[label]))
        graphs[label] = contract(links.edges, unknowns)
    return components, graphs


def solve(links: Links, rhs: Floats, guess: Floats, request: Request, solver: Solve) -> Proposal:
    """Solve y = b + alpha * y P. The sweeps proposed are those of the small components."""
    edges, alpha = links.edges, request.problem.alpha
    (offsets, members), graphs = links.derived(_plan)
    work, first, most = small_sccs.make_workspace(rhs.copy()), 0, 0
    least_rank = max(float(rhs.sum()) / links.n, 1e-200)
    tolerances = small_sccs.Tolerances(alpha, request.budget, request.target, least_rank, True)
    for label in [*graphs, len(offsets) - 1]:
        arguments = (edges, Components(offsets[first : label + 1], members), work, tolerances)
        sweeps = team.supervise(small_sccs.solve, 1, arguments, request.report).sweeps
        first, most = label + 1, max(most, sweeps)
        if label in graphs:
            rows = members[offsets[label] : offsets[label + 1]].astype(np.int64)
            received = rhs[rows] + alpha * arriving(edges, rows, work.shares)
            ranks = solve_smaller(graphs[label], alpha, received, guess[rows], solver)
            work.ranks[rows], work.shares[rows] = ranks, ranks * edges.scale[rows]
    return Proposal(work.ranks, most, most < request.budget)
