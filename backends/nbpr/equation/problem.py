"""The equation to solve: a graph, alpha, and where the walk restarts."""

import sys
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.checks import real_number
from nbpr.equation.distributions import Distribution, distribution
from nbpr.graph import Graph
from nbpr.graph.changes import Inherited
from nbpr.graph.links import InEdges, Links, edge_targets, inheritable, sinks

# What a vertex scores at least, if the walk can reach it.
LEAST_SCORE = sys.float_info.min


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

    def reaches_only(self, scores: Floats) -> bool:
        """Whether the walk never leaves the vertices that have ``LEAST_SCORE``, in NumPy."""
        if (scored := scores >= LEAST_SCORE).all():
            return True
        entered = scores + self.teleport + self.dangling * scored[self.links.derived(sinks)].any()
        entered[self.links.derived(edge_targets)[scored[self.links.edges.sources]]] = 1
        return not entered[~scored].any()


def make_problem(
    graph: Graph,
    alpha: float,
    personalization: Distribution | None,
    dangling: Distribution | None,
    ignore_missing: bool = False,
) -> Problem:
    alpha = real_number("alpha", alpha, 0, 1)
    links = graph._links
    teleport = distribution(
        graph, "personalization", personalization, links.derived(uniform), ignore_missing
    )
    way_out = distribution(graph, "dangling", dangling, teleport, ignore_missing)
    return Problem(links, alpha, teleport, way_out)


def with_dangling_mass(ranks: Floats, of_dangling: Floats, alpha: float, mass: float) -> Floats:
    """Return to a pseudorank the ``mass`` that its sinks lose: a Sherman-Morrison update.

    That mass spreads as the pseudorank of the dangling vector does, again each time it is lost.
    """
    return ranks + of_dangling * (alpha / (1 - alpha) * mass / float(of_dangling.sum()))


@inheritable
def uniform(links: Links, earlier: Inherited | None = None) -> Floats:
    if earlier and len(earlier.value) == links.n:
        return earlier.value  # type: ignore[no-any-return]
    # From a cold cache, np.full takes three times as long.
    vector = np.empty(links.n)
    vector.fill(1 / max(links.n, 1))
    return vector
