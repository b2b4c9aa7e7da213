"""The power method on an NVIDIA GPU, with a thread for each edge.

The graph and the vectors stay on the device for a whole request. Only two totals come back after
each sweep, and the host certifies the answer as it does any other.
"""

from typing import Any

import numba
import numpy as np

from nbpr.base.extras import require
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import edge_targets

# Threads in a block: a power of two, and at most the kernels' LARGEST_BLOCK.
BLOCK = 256


def propose(request: Request) -> Proposal:
    cuda = _usable_cuda()
    from nbpr.variants.cuda import kernels

    problem, links = request.problem, request.problem.links
    n, m = links.n, len(links.edges.sources)
    _, sources, weights, scale = links.edges
    sources, targets, weights, scale, teleport, ranks = map(
        cuda.to_device,
        (sources, edge_targets(links), weights, scale, problem.teleport, request.start.copy()),
    )
    dangling = teleport if problem.conserving else cuda.to_device(problem.dangling)
    shares, inflows = cuda.device_array(n, np.float64), cuda.device_array(n, np.int64)
    zeros = np.zeros(2, np.int64)
    totals = cuda.to_device(zeros.copy())
    by_vertex, by_edge = ((count // BLOCK + 1, BLOCK) for count in (n, m))

    for sweep in range(1, request.budget + 1):
        totals.copy_to_device(zeros)
        kernels.spread[by_vertex](ranks, scale, shares, inflows, totals)
        kernels.push[by_edge](sources, targets, weights, shares, inflows)
        kernels.update[by_vertex](problem.alpha, teleport, dangling, inflows, ranks, totals)
        change = float(totals.copy_to_host().view(np.float64)[kernels.CHANGE])
        request.report(sweep, change)
        if change < request.target:
            return Proposal(ranks.copy_to_host(), sweep, True)
    return Proposal(ranks.copy_to_host(), request.budget, False)


def _usable_cuda() -> Any:
    """Return ``numba.cuda``, once there is a device, real or simulated, to run on."""
    if not numba.config.ENABLE_CUDASIM:
        require("numba_cuda", "cuda")
    cuda = require("numba.cuda", "cuda")
    if not cuda.is_available():
        raise RuntimeError(
            "variant 'cuda' needs an NVIDIA GPU with its driver and the CUDA toolkit, "
            "and found none; the default variant runs on the CPU"
        )
    return cuda
