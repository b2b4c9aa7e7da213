"""The equation to solve: a graph, alpha, and where the walk restarts."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nbpr.base import summation
from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import amounts, flat_array, real_number
from nbpr.graph import Graph
from nbpr.graph.labels import Positions
from nbpr.graph.links import InEdges, Links

Distribution: TypeAlias = ArrayLike | Mapping[Any, float]


class Walk(NamedTuple):
    """A problem as kernels take it."""

    edges: InEdges
    alpha: float
    teleport: Floats
    dangling: Floats


class Problem(NamedTuple):
    """x = alpha * (x P + (x on sinks) * dangling) + (1 - alpha) * teleport.

    Both vectors sum to 1, and are one object unless the caller gave ``dangling``.
    """

    links: Links
    alpha: float
    teleport: Floats
    dangling: Floats

    @property
    def conserving(self) -> bool:
        """Whether sinks lead where the teleport does, so that all lost rank returns one way."""
        return self.dangling is self.teleport

    @property
    def walk(self) -> Walk:
        return Walk(self.links.edges, self.alpha, self.teleport, self.dangling)


def make_problem(
    graph: Graph, alpha: float, personalization: Distribution | None, dangling: Distribution | None
) -> Problem:
    """Validate the caller's arguments."""
    alpha = real_number("alpha", alpha, 0, 1)
    links = graph._links
    teleport = distribution(graph, "personalization", personalization, links.derived(uniform))
    return Problem(links, alpha, teleport, distribution(graph, "dangling", dangling, teleport))


def uniform(links: Links) -> Floats:
    """The same share for every vertex."""
    return np.full(links.n, 1 / max(links.n, 1))


def distribution(graph: Graph, name: str, given: Distribution | None, default: Floats) -> Floats:
    """Turn an array of n, or a mapping from labels, into a new vector that sums to 1."""
    if given is None:
        return default
    if hasattr(given, "to_dict") and hasattr(given, "index"):
        given = _by_label(name, given)
    if isinstance(given, str):
        raise ValueError(f"{name} must be an array or a mapping, such as {{{given!r}: 1}}")
    if isinstance(given, Mapping):
        positions, entries = named_entries(name, given, graph._positions)
        vector = np.zeros(graph.n)
        vector[positions] = normalised(name, entries)
        return vector
    values = flat_array(name, given)
    if len(values) != graph.n:
        raise ValueError(f"{name} has {len(values)} entries for {graph.n} vertices")
    return normalised(name, amounts(values, lambda v: f"{name} of vertex {graph.labels[v]!r}"))


def _by_label(name: str, series: Any) -> dict[Any, float]:
    """Read as an array, a pandas Series would silently lose its index."""
    if not series.index.is_unique:
        [label] = series.index[series.index.duplicated()][:1]
        raise ValueError(f"{name} names {label!r} more than once")
    return dict(series.to_dict())


def named_entries(name: str, given: Mapping[Any, float], index: Positions) -> tuple[Ints, Floats]:
    """Validate a mapping from labels, and return its positions and its values."""
    labels = list(given)
    positions = [index.find(label) for label in labels]
    if None in positions:
        stranger = labels[positions.index(None)]
        raise ValueError(f"{name} names {stranger!r}, which is not a vertex")
    values = np.fromiter(given.values(), object, len(labels))
    checked = amounts(values, lambda k: f"{name} of vertex {labels[k]!r}")
    return np.array(positions, np.int64), checked


def normalised(name: str, values: Floats) -> Floats:
    """Scale checked values to sum to 1, within the few roundings that the certificate allows."""
    largest = values.max(initial=0.0)
    if largest == 0:
        raise ValueError(f"{name} is zero everywhere; at least one vertex needs a positive value")
    # Scaling by a power of two is exact, and rules out overflow.
    scaled: Floats = np.ldexp(values, -np.frexp(largest)[1])
    scaled /= scaled.sum()
    scaled /= summation.total(scaled)
    return scaled
