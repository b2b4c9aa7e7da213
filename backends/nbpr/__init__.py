"""Fast PageRank on a CPU, with a proven bound on the error of every answer."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from nbpr import faults
from nbpr.base.vertex_set import VertexSet
from nbpr.batch import pagerank_many
from nbpr.errors import NotConverged, WorkerFailed
from nbpr.explain import contributions, edge_flows
from nbpr.graph import Graph
from nbpr.lazy import lazy_walk
from nbpr.local import pagerank_local, top_k_matrix
from nbpr.propagation import propagate
from nbpr.result import Result
from nbpr.solve import pagerank
from nbpr.storage import load
from nbpr.variants import VARIANTS
from nbpr.warm import warmup

__version__ = "0.3.0"

__all__ = [
    "VARIANTS",
    "Graph",
    "NotConverged",
    "Result",
    "VertexSet",
    "WorkerFailed",
    "contributions",
    "edge_flows",
    "faults",
    "lazy_walk",
    "load",
    "pagerank",
    "pagerank_local",
    "pagerank_many",
    "propagate",
    "top_k_matrix",
    "warmup",
]


def __getattr__(name: str) -> _ModuleType:
    """Load ``nbpr.mpi`` on first use."""
    if name == "mpi":
        return _import_module("nbpr.mpi")
    raise AttributeError(f"module 'nbpr' has no attribute {name!r}")
