"""Strongly connected components, solved one after another in topological order.

All that flows into a component is final before it starts, so it is swept only until it settles
itself, and a vertex on no cycle is computed once. The large components go to the variant. Each
run of small ones between them is one call of a serial kernel.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats, Ints
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import InEdges, Links, edge_targets
from nbpr.reductions.contraction import Solve, Unknowns, arriving, contract, solve_contracted
from nbpr.reductions.tarjan import component_labels
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, finish_sweep, stopped
from nbpr.variants.parts.rows import add_split, inflow

# With this many vertices plus in-edges, a component repays a call from Python.
_LARGE = 20_000


class _Order(NamedTuple):
    offsets: Ints
    members: Ints
    """Compressed rows: the vertices of each component."""
    staying: Floats
    """The chance that a vertex's out-edge stays within its component."""


class _System(NamedTuple):
    alpha: float
    source: Floats
    ranks: Floats
    shares: Floats
    """Zero until a vertex's component has its turn."""
    budget: int
    target: float
    least_rank: float
    """A vertex with less may be as inaccurate as one with this much."""


def _plan(links: Links) -> tuple[_Order, dict[int, Links]]:
    """Order the components, and give each large one its own graph."""
    edges, labels = links.edges, component_labels(links)
    sizes = np.bincount(labels)
    offsets, members = np.append(0, sizes.cumsum()), labels.argsort(kind="stable")
    chances = edges.scale[edges.sources] * (edges.weights if edges.weights.size else 1.0)
    chances *= labels[edges.sources] == labels[edge_targets(links)]
    order = _Order(offsets, members, summation.totals_by(edges.sources, chances, links.n))

    work = (sizes + np.bincount(labels, np.diff(edges.offsets))) * (sizes > 1)
    # The largest goes to the variant whatever its size: that is the variant the caller chose.
    large = work >= _LARGE
    large[work.argmax()] = work.any()
    places, ones = np.empty(links.n, np.int64), np.ones(links.n)
    places[members] = np.arange(links.n)
    graphs = {}
    for label in np.flatnonzero(large).tolist():
        rows = members[offsets[label] : offsets[label + 1]]
        graphs[label] = contract(edges, Unknowns(rows, ones, places, ones, int(offsets[label])))
    return order, graphs


@inline
def _balance(edges: InEdges, order: _Order, system: _System, members: Ints, supply: float) -> float:
    """Scale a component's ranks so that it loses what it receives. Return their total."""
    loss, mass = (0.0, 0.0), 0.0
    for vertex in members:
        loss = add_split(loss, system.ranks[vertex] * (1 - system.alpha * order.staying[vertex]))
    for vertex in members:
        system.ranks[vertex] = supply and system.ranks[vertex] / (loss[0] + loss[1]) * supply
        system.shares[vertex] = system.ranks[vertex] * edges.scale[vertex]
        mass += system.ranks[vertex]
    return mass


@kernel
def _solve_small(
    thread: int, control: Control, edges: InEdges, order: _Order, system: _System, run: Ints
) -> None:
    """Solve the components from ``run[0]`` to ``run[1]``, and count the unsettled in ``run[2]``."""
    alpha, source, ranks, logged = system.alpha, system.source, system.ranks, 0
    for label in range(run[0], run[1]):
        members = order.members[order.offsets[label] : order.offsets[label + 1]]
        received, guessed = (0.0, 0.0), 0.0
        for vertex in members:
            received = add_split(
                received, source[vertex] + alpha * inflow(edges, system.shares, vertex)
            )
            guessed += ranks[vertex]
        if guessed < system.least_rank:
            for vertex in members:
                ranks[vertex] = 1 / members.size
        supply = received[0] + received[1]
        # For a single vertex, this is already the answer.
        mass = _balance(edges, order, system, members, supply)
        if members.size == 1 or mass < system.target * system.least_rank:
            continue
        for sweep in range(1, system.budget + 1):
            change = 0.0
            for vertex in members:
                rank = source[vertex] + alpha * inflow(edges, system.shares, vertex)
                change += abs(rank - ranks[vertex])
                ranks[vertex], system.shares[vertex] = rank, rank * edges.scale[vertex]
            mass = _balance(edges, order, system, members, supply)
            change /= max(mass, members.size * system.least_rank)
            if sweep > logged:
                logged = sweep
                finish_sweep(control, sweep, change)
            if change < system.target:
                break
            if stopped(control):
                return
        else:
            run[2] += 1


def solve(
    links: Links, source: Floats, guess: Floats, request: Request, solve_large: Solve
) -> Proposal:
    """Solve y = source + alpha * y P. The sweeps proposed are those of the small components."""
    edges, alpha = links.edges, request.problem.alpha
    order, graphs = links.derived(_plan)
    ranks, shares = guess.copy(), np.zeros(links.n)
    least_rank = max(float(source.sum()) / links.n, 1e-200)
    system = _System(alpha, source, ranks, shares, request.budget, request.target, least_rank)
    run, most = np.zeros(3, np.int64), 0
    for label in [*graphs, len(order.offsets) - 1]:
        run[1] = label
        arguments = (edges, order, system, run)
        sweeps, _ = team.supervise(_solve_small, 1, arguments, request.report)
        run[0], most = label + 1, max(most, sweeps)
        if label in graphs:
            rows = order.members[order.offsets[label] : order.offsets[label + 1]]
            received = source[rows] + alpha * arriving(edges, rows, shares)
            ranks[rows] = solve_contracted(graphs[label], alpha, received, ranks[rows], solve_large)
            shares[rows] = ranks[rows] * edges.scale[rows]
    return Proposal(ranks, most, not run[2])
