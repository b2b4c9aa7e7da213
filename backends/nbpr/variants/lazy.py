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
    control: Control, edges: InEdges, cuts: Ints, vectors: Floats2D, alpha: float, steps: int
) -> None:
    scores = vectors[2]
    for step in range(steps):
        published = vectors[step % 2]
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
    vectors, cuts = np.full((3, links.n), 1 / links.n), links.derived(balanced_rows, threads)
    team.supervise(_walk, threads, (links.edges, cuts, vectors, alpha, steps))
    return vectors[2].copy()  # type: ignore[no-any-return]
