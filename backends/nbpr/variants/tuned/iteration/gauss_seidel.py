"""One sweep of hybrid Gauss-Seidel, over one thread's part of the core.

Each row is solved for its own share, in place, so a slice sees the new shares of the thread's
earlier slices (Gauss-Seidel). Within a slice and across threads it sees the old ones (Jacobi).
So it is not over-relaxed: that diverges where such rows feed each other. Even guarded, and on one
thread, it saves only a tenth of the sweeps on some undirected graphs, and adds as many on others.
"""

from nbpr.base.arrays import LANES, Singles
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.iteration import anderson
from nbpr.variants.tuned.iteration.spmv import are_usual, spmv, usual_spmv
from nbpr.variants.tuned.iteration.system import (
    PARTIAL_SUM,
    LinearSystem,
    add_to,
    clear,
    measure_iterate,
    of_rows,
)
from nbpr.variants.tuned.iteration.workspace import PartOutput


@inline
def _update_rows(
    slice_ids: range, system: LinearSystem, is_block: bool, is_usual: bool, sketch: Singles
) -> Lanes:
    """Return the L1 norm of the update, in rank."""
    slices, alpha = system.matrix.slices, vectors.singles(system.alpha)
    norm = zero = vectors.singles(0)
    for slice_id in slice_ids:
        at = slice_id * LANES
        vectors.prefetch(system.shares, at)
        vectors.prefetch(system.rhs, at)
        vectors.prefetch(system.diagonal, slice_id if is_block else at)
        if is_usual:
            inflow = usual_spmv(slices, system.shares, slice_id, zero)
        else:
            inflow = spmv(slices, system.shares, slice_id, is_block, zero)
        diagonal = of_rows(system.diagonal, slice_id, is_block)
        share = (alpha * inflow + vectors.load(system.rhs, at)) / diagonal
        update = share - vectors.load(system.shares, at)
        vectors.store(system.shares, at, share)
        norm += vectors.magnitude(update) * diagonal
        if sketch.size:
            vectors.prefetch(system.column_sums, slice_id if is_block else at)
            # In this norm the walk on an undirected graph is symmetric.
            anderson.add_to_sketch(sketch, slice_id, update * vectors.root(diagonal))
    return norm


@inline
def gauss_seidel_sweep(
    part: int, system: LinearSystem, sketching: bool, output: PartOutput
) -> None:
    """With ``sketching``, also gather what Anderson acceleration and the rescaling need."""
    clear(output.sums)
    sketch = output.sketch[: anderson.SKETCH_SIZE * sketching]
    sketch[:] = 0
    cuts = system.matrix.cuts
    for first in range(cuts[part], cuts[part + 1], PARTIAL_SUM):
        end = min(first + PARTIAL_SUM, cuts[part + 1])
        # Each call is compiled for its own constants.
        if system.is_block:
            norm = _update_rows(range(first, end), system, True, False, sketch)
        elif are_usual(system.matrix.slices, range(first, end)):
            norm = _update_rows(range(first, end), system, False, True, sketch)
        else:
            norm = _update_rows(range(first, end), system, False, False, sketch)
        add_to(output.sums.update_norm, norm)
        if sketching:
            measure_iterate(system, first, end, output.sums)
