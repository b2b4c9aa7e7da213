"""Why a vertex has its score: the edges that bring it, and the vertices where it began."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.checks import real_number
from nbpr.base.labels import as_labels
from nbpr.equation.certificate import ROUNDING
from nbpr.equation.choices import MOST_SWEEPS
from nbpr.equation.distributions import Distribution
from nbpr.equation.problem import Problem, make_problem
from nbpr.equation.request import make_options
from nbpr.equation.solver import CertifiedSolver
from nbpr.errors import NotConverged
from nbpr.graph import Graph, as_graph
from nbpr.graph.links import row_of_each, sinks
from nbpr.local import LocalResult
from nbpr.result import Result
from nbpr.runtime.compiler.loading import loading
from nbpr.variants import tuned

__all__ = ["Contributions"]


@dataclass(frozen=True, eq=False)
class Contributions(Result):
    """A :class:`Result` whose scores are the parts of one vertex's score, by where they began.

    They add up to that score, not to 1. ``error_bound`` is their L1 error.
    """


def edge_flows(graph: Graph | Any, result: Result | LocalResult) -> Floats:
    """Return the score that each edge carries: its source's, times its part of the out-weight.

    They are in the order of :meth:`Graph.edges`. A vertex scores ``alpha`` times what flows in,
    plus what restarts there. For an undirected edge this is the flow from its lower position.
    """
    graph = as_graph(graph)
    flows, (offsets, sources, _) = flows_along(graph, result, slice(None)), graph._stored.rows
    return flows if graph.directed else flows[sources <= row_of_each(offsets)]


def flows_along(graph: Graph, result: Result | LocalResult, places: slice) -> Floats:
    """For some of the stored edges, in which an undirected one goes both ways."""
    scores, stored, edges = _scores_on(graph, result), graph._stored.rows, graph._links.edges
    weights = edges.weights
    if len(edges.sources) < len(stored.ends):
        # The links lack the edges of weight zero.
        weights = (stored.weights > 0).astype(np.float64)
        weights[weights > 0] = edges.weights if edges.weights.size else 1
    flows = (scores * edges.scale)[stored.ends[places]]
    return flows * weights[places] if weights.size else flows


def _scores_on(graph: Graph, result: Result | LocalResult) -> Floats:
    if not isinstance(result, Result | LocalResult):
        raise TypeError(f"expected the result of a ranking, not {type(result).__name__}")
    labels, is_local = as_labels(result._labels), isinstance(result, LocalResult)
    scored = result.vertices if isinstance(result, LocalResult) else np.arange(len(labels))
    if labels is not graph._labels and (
        len(labels) != graph.n or labels.at(scored) != graph._labels.at(scored)
    ):
        raise ValueError("the result is for another graph: their vertices differ")
    return np.bincount(scored, result.scores, graph.n) if is_local else result.scores  # type: ignore[return-value]


def contributions(
    graph: Graph | Any,
    vertex: Hashable,
    *,
    alpha: float = 0.85,
    personalization: Distribution | None = None,
    tol: float = 1e-6,
) -> Contributions:
    """Split the score of ``vertex`` by the vertex at which the walk last restarted.

    This is not PageRank on the reversed graph. The arguments are those of :func:`pagerank`.

    :param tol: the L1 error allowed. The bound that is reached is often far smaller.
    :raises NotConverged: if float64 cannot certify ``tol``.
    """
    graph, tol = as_graph(graph), real_number("tol", tol, 0)
    problem = make_problem(graph, alpha, personalization, None)
    [position] = graph._labels.find_all("vertex", [vertex]).tolist()
    return explain(graph, problem, position, tol, None)[1]


def explain(
    graph: Graph, problem: Problem, vertex: int, tol: float, threads: int | None
) -> tuple[Result, Contributions]:
    """The ranking, and the contributions. The manual's page on why derives the bound."""
    with loading():
        from nbpr.propagation.operators import operator_of
        from nbpr.propagation.solver import BlockSolver
    links, alpha, teleport, _ = problem
    if alpha == 1:
        raise ValueError("alpha must be less than 1, as a walk that never restarts has no origin")
    options = make_options(problem, threads, None)
    ranking = CertifiedSolver(problem, options, teleport, tol * (1 - alpha) / 2, MOST_SWEEPS, True)
    ranking.finish(tuned.propose)
    ranks = ranking.result("auto", graph._labels)
    gain = 1 + alpha / (1 - alpha) * float(ranks.scores[links.derived(sinks)].sum())

    indicator, reach = np.zeros((2, links.n, 1))
    indicator[vertex] = 1
    operator = operator_of(graph, "average")
    solver = BlockSolver(operator, indicator, alpha, tol / gain / 2, options.threads, MOST_SWEEPS)
    solver.solve(None)
    solver.write_to(reach, None)
    parts = teleport * np.maximum(reach[:, 0], 0)

    residual, rounding = solver.residual()
    np.abs(residual, out=residual)
    followed = np.abs(ranks.scores - (1 - alpha) * gain * teleport)
    unsure_scores = 2 * ranks.error_bound + 64 * ROUNDING
    weighed = float((followed * residual).sum()) + unsure_scores * float(residual.max())
    unsure_gain = alpha * ranks.error_bound * bool(links.derived(sinks).size) * float(parts.sum())
    bound = (weighed + rounding + unsure_gain) / (1 - alpha) + 64 * ROUNDING * gain * parts.sum()
    bound = float(bound * (1 + 4 * links.n * ROUNDING))
    sweeps = ranks.iterations + solver.sweeps
    found = Contributions(parts * gain, bound, bound <= tol, sweeps, "auto", graph._labels)
    if not found.converged:
        cause = f"tol={tol:g} is below what float64 can certify for this problem"
        raise NotConverged(f"{cause}: the error bound is {bound:.3g} after {sweeps} sweeps", found)
    return ranks, found
