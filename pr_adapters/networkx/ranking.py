"""``pagerank`` with NetworkX's signature, result and exceptions."""

import contextlib
import inspect
import warnings
from collections.abc import Hashable, Iterator
from contextvars import ContextVar
from typing import Any

import networkx as nx

import nbpr
from nbpr.equation.distributions import by_label, earlier_answer
from nbpr.graph import as_graph
from nbpr.power import iterate_until
from pr_adapters.networkx.caching import Handle
from pr_adapters.networkx.convert import Prepared
from pr_adapters.networkx.info import get_info

_OPTIONS_OF_PLAIN_STEPS = ("variant", "threads", "progress")
_MAX_ITER, _MAX_ITER_WITH_RTOL = 100, 1000

# Whether NetworkX chose nbpr for the call that is being dispatched, and the caller did not.
chosen_by_priority = ContextVar("chosen_by_priority", default=False)


def pagerank(
    G: Any,
    alpha: float = 0.85,
    personalization: Any = None,
    max_iter: int = _MAX_ITER,
    tol: float = 1.0e-6,
    nstart: Any = None,
    weight: Hashable | None = "weight",
    dangling: Any = None,
    **keywords: Any,
) -> dict[Any, float]:
    """See ``help(nx.pagerank)``, which lists the differences and the extra keywords."""
    stop, options = _with_defaults(keywords)
    with leaving_to_networkx(bool(keywords)):
        vectors = {"personalization": personalization, "dangling": dangling, "nstart": nstart}
        return _rank(snapshot_of(G, weight), alpha, vectors, tol, max_iter, stop, options)


@contextlib.contextmanager
def leaving_to_networkx(has_keywords: bool) -> Iterator[None]:
    """If the caller did not ask for nbpr, what it refuses goes to NetworkX, with a warning."""
    unasked = chosen_by_priority.get() and not has_keywords
    chosen_by_priority.set(False)
    try:
        yield
    except (ValueError, TypeError) as error:
        if not unasked:
            raise
        message = f"nbpr leaves this call to NetworkX, with no bound on its error: {error}"
        warnings.warn(message, RuntimeWarning, stacklevel=depth_of_caller())
        # NetworkX takes this as its cue to try the next backend, which is its own.
        raise NotImplementedError(message) from error


def _rank(
    snapshot: Prepared,
    alpha: float,
    vectors: dict[str, Any],
    tol: float,
    max_iter: int,
    stop: str,
    options: dict[str, Any],
) -> dict[Any, float]:
    graph = snapshot.graph
    if graph.n == 0:
        return {}
    problem = {name: _of_known_nodes(snapshot, name, values) for name, values in vectors.items()}
    problem |= {"start": problem.pop("nstart"), "alpha": alpha, "tol": tol, "max_iter": max_iter}
    _refuse_zero_sum(problem["personalization"])
    if isinstance(max_iter, int) and max_iter <= 0:
        raise nx.PowerIterationFailedConvergence(max_iter)
    if alpha == 1 and problem["start"] is None:
        # With no teleport the limit can depend on the start, and NetworkX's is uniform.
        problem["start"] = [1.0] * graph.n
    try:
        solve = _certified if stop == "certified" else _like_networkx
        return solve(graph, problem, options).to_dict()
    except ValueError as error:
        if str(error).startswith("start "):
            raise ValueError(f"n{error}") from None
        raise


def _certified(graph: nbpr.Graph, problem: dict[str, Any], options: dict[str, Any]) -> nbpr.Result:
    if options.get("rtol") is not None:
        # NetworkX has no looser test to fall back on, and its default limit is not meant for this.
        if problem["max_iter"] == _MAX_ITER:
            problem = problem | {"max_iter": _MAX_ITER_WITH_RTOL}
        return nbpr.pagerank(graph, **problem, **options)
    try:
        return nbpr.pagerank(graph, **problem, **options)
    except nbpr.NotConverged as error:
        failure = error
    best: nbpr.Result = failure.result
    alpha, tol = float(problem["alpha"]), float(problem["tol"])
    if not best.error_bound * (1 - alpha) < graph.n * tol:
        # Only NetworkX's own iteration can say whether NetworkX would have returned.
        theirs = iterate_until(graph, **problem, threads=options.get("threads"))
        if not theirs.converged:
            raise nx.PowerIterationFailedConvergence(problem["max_iter"]) from failure
        # At alpha=1 both bounds are infinite, and ours is the same iteration, taken further.
        best = min(best, theirs, key=lambda result: result.error_bound)
    warnings.warn(
        f"nbpr could not certify tol={tol:g} with max_iter={problem['max_iter']}, though "
        f"NetworkX's looser test is met; the L1 error bound is {best.error_bound:.3g}",
        RuntimeWarning,
        stacklevel=depth_of_caller(),
    )
    return best


def _like_networkx(
    graph: nbpr.Graph, problem: dict[str, Any], options: dict[str, Any]
) -> nbpr.Result:
    for name in options:
        if name not in _OPTIONS_OF_PLAIN_STEPS:
            raise ValueError(f"stop='networkx' does not take {name}")
    result = iterate_until(graph, **problem, **options)
    if not result.converged:
        raise nx.PowerIterationFailedConvergence(problem["max_iter"])
    return result


def _with_defaults(keywords: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return ``stop``, and those of the engine's options that are set."""
    config = nx.config.backends.nbpr
    options = {name: getattr(config, name) for name in config if name != "cache"}
    for name in keywords:
        if name not in options:
            raise TypeError(f"pagerank() got an unexpected keyword argument {name!r}")
    options |= keywords
    stop = options.pop("stop")
    if stop not in ("certified", "networkx"):
        raise ValueError(f"stop must be 'certified' or 'networkx', not {stop!r}")
    unset = get_info()["default_config"]
    return stop, {name: value for name, value in options.items() if value is not unset[name]}


def snapshot_of(G: Any, weight: Hashable | None) -> Prepared:
    if isinstance(G, Handle | nx.Graph):
        return (G if isinstance(G, Handle) else Handle(G)).read(weight)
    snapshot = G if isinstance(G, Prepared) else Prepared(as_graph(G), "weight")
    # NetworkX fills in its default, so "weight" cannot be told from no argument.
    if weight not in ("weight", snapshot._weight):
        raise ValueError(
            f"weight={weight!r} cannot apply to a graph prepared with weight={snapshot._weight!r}"
        )
    return snapshot


def _of_known_nodes(snapshot: Prepared, name: str, values: Any) -> Any:
    """NetworkX drops keys that are not nodes."""
    if values is None or (name == "nstart" and earlier_answer(values)):
        return values
    named = by_label(name, values)
    if named is None and not hasattr(values, "items"):
        raise TypeError(f"{name} must be a dict keyed by node, not {type(values).__name__}")
    nodes = snapshot._nodes
    return {
        node: value for node, value in (values if named is None else named).items() if node in nodes
    }


def _refuse_zero_sum(personalization: Any) -> None:
    # A value that is no number is left for the engine, which names its node.
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if personalization is not None and sum(map(float, personalization.values())) == 0:
            raise ZeroDivisionError(
                "personalization sums to zero over the nodes of the graph; "
                "keys that are not nodes are ignored"
            )


def depth_of_caller() -> int:
    """The ``stacklevel`` of the first frame outside this package and NetworkX's dispatch."""
    frame, depth = inspect.currentframe(), 0
    inner = "networkx.", "pr_adapters.", "contextlib"
    while frame and frame.f_globals.get("__name__", "").startswith(inner):
        frame, depth = frame.f_back, depth + 1
    return depth
