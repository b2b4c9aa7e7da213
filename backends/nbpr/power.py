"""The power method with the customary stop, for adapters that must repeat a host's numbers."""

from dataclasses import replace

from nbpr.equation.choices import checked_limits
from nbpr.equation.distributions import Distribution, first_guess
from nbpr.equation.problem import make_problem, uniform
from nbpr.equation.request import Progress, make_options
from nbpr.equation.solver import CertifiedSolver
from nbpr.graph import Graph
from nbpr.result import Result
from nbpr.variants import REGISTRY, find_variant


def iterate_until(
    graph: Graph,
    *,
    alpha: float,
    personalization: Distribution | None,
    dangling: Distribution | None,
    start: Distribution | Result | None,
    tol: float,
    max_iter: int,
    variant: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Step from ``start``, or else uniform, until a step changes less than ``n * tol`` in L1.

    ``converged`` says whether that happened. ``error_bound`` is true, however large.
    """
    problem = make_problem(graph, alpha, personalization, dangling)
    first = first_guess(graph, start, problem.links.derived(uniform))
    tol, max_iter = checked_limits(tol, max_iter)
    options = make_options(problem, threads, progress)
    chosen = find_variant(variant)
    if "iterations" not in chosen.takes:
        stepping = ", ".join(name for name in REGISTRY if "iterations" in REGISTRY[name].takes)
        raise ValueError(f"variant {variant!r} takes no synchronous steps; these do: {stepping}")
    solve = CertifiedSolver(problem, options, first, tol, max_iter)
    converged = solve.take_steps(chosen.load(), graph.n * tol)
    return replace(solve.result(variant, graph._labels), converged=converged)
