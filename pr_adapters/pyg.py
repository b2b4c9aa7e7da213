"""PyTorch Geometric's ``get_ppr``, for tensors or arrays. torch itself is never imported."""

import sys
from typing import Any

import numpy as np

import nbpr
from nbpr.base.checks import real_number, vertex_ids, whole_number
from nbpr.graph import MAX_VERTICES
from nbpr.local import rows_of
from pr_adapters.hosts import is_instance

__all__ = ["get_ppr"]


def get_ppr(
    edge_index: Any,
    alpha: float = 0.2,
    eps: float = 1e-5,
    target: Any = None,
    num_nodes: int | None = None,
) -> tuple[Any, Any]:
    """As ``torch_geometric.utils.get_ppr``: return the pairs (seed, node), and a score for each.

    :param edge_index: two rows, of sources and of targets. The result is tensors on the same
        device if this is a tensor, and NumPy arrays otherwise.
    :param alpha: the chance of a restart, which is 1 minus nbpr's ``alpha``.
    :param eps: a node passes on its unspent rank while that is ``eps`` times its out-degree.
    :param target: the seeds; every node by default.
    :param num_nodes: by default, the largest id in ``edge_index`` plus one.
    """
    following, eps = 1 - real_number("alpha", alpha, 0, 1), real_number("eps", eps, 0)
    for name, value in (("alpha", 1 - following), ("eps", eps)):
        if value == 0:
            raise ValueError(f"{name} must be above 0, or the push would never end")
    ends = _as_array(edge_index)
    if ends.ndim != 2 or len(ends) != 2:
        raise ValueError(f"edge_index must have two rows, not shape {ends.shape}")
    n = None if num_nodes is None else whole_number("num_nodes", num_nodes, 0, MAX_VERTICES)
    graph = nbpr.Graph.from_edges(*ends, n=n)
    seeds = np.arange(graph.n) if target is None else _seeds(target, graph.n)
    rows = rows_of(graph, seeds, graph.n, following, eps, pseudorank=True)
    pairs = np.stack([seeds.repeat(np.diff(rows.indptr)), rows.indices])
    if not is_instance(edge_index, "torch", "Tensor"):
        return pairs, rows.scores
    torch, device = sys.modules["torch"], edge_index.device
    scores = torch.as_tensor(rows.scores, dtype=torch.get_default_dtype(), device=device)
    return torch.as_tensor(pairs, device=device), scores


def _as_array(values: Any) -> Any:
    if is_instance(values, "torch", "Tensor"):
        # PyTorch Geometric's EdgeIndex is a subclass that NumPy cannot read.
        plain = values.as_tensor() if hasattr(values, "as_tensor") else values
        return plain.detach().cpu().numpy()
    return np.asarray(values)


def _seeds(target: Any, n: int) -> Any:
    ids = _as_array(target)
    try:
        return vertex_ids("target", ids, n)[0].astype(np.int64)
    except ValueError as error:
        raise ValueError(f"target must be a flat list of node ids below {n:,}") from error
