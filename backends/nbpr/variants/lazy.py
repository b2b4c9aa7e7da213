"""The steps of the lazy walk: two arrays of shares, and a barrier between steps."""

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Ints
from nbpr.graph.links import InEdges, Links, balanced_rows, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, own_parts
from nbpr.variants.parts.rows import inflow


@kernel
def _walk(
    control: Control,
    edges: InEdges,
    cuts: Ints,
    scores: Floats,
    shares: Floats2D,
    alpha: float,
    steps: int,
) -> None:
    for step in range(steps):
        published = shares[step % 2]
        for part in own_parts(cuts.size - 1, control):
            for vertex in span(cuts, part):
                published[vertex] = scores[vertex] * edges.scale[vertex]
        if not barrier(control):
            return
        for part in own_parts(cuts.size - 1, control):
            for vertex in span(cuts, part):
                kept = 1 - alpha if edges.scale[vertex] else 1.0
                scores[vertex] = kept * scores[vertex] + alpha * inflow(edges, published, vertex)


def take_steps(links: Links, alpha: float, steps: int, threads: int) -> Floats:
    """Return the scores after ``steps`` steps from equal ones."""
    scores, cuts = np.full(links.n, 1 / links.n), links.derived(balanced_rows, threads)
    arguments = (links.edges, cuts, scores, np.empty((2, links.n)), alpha, steps)
    team.supervise(_walk, threads, arguments)
    return scores
