"""Fast PageRank on a CPU, with a proven bound on the error of every answer."""

import typing as _typing
from importlib import import_module as _import_module

from nbpr.runtime.compiler.loading import collector_paused as _collector_paused
from nbpr.runtime.compiler.loading import loading as _loading

with _collector_paused():
    from nbpr import faults
    from nbpr.base.vertex_set import VertexSet
    from nbpr.errors import NotConverged, WorkerFailed
    from nbpr.graph import Graph
    from nbpr.result import Result
    from nbpr.solve import pagerank
    from nbpr.variants import VARIANTS

if _typing.TYPE_CHECKING:
    from nbpr.batch import pagerank_many
    from nbpr.explain import contributions, edge_flows
    from nbpr.lazy import lazy_walk
    from nbpr.local import pagerank_local, top_k_matrix
    from nbpr.propagation import propagate
    from nbpr.storage import load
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

# A first call of pagerank does not wait for these modules.
_IMPORTED_ON_USE = {
    "batch": ["pagerank_many"],
    "explain": ["contributions", "edge_flows"],
    "lazy": ["lazy_walk"],
    "local": ["pagerank_local", "top_k_matrix"],
    "mpi": [],
    "propagation": ["propagate"],
    "storage": ["load"],
    "warm": ["warmup"],
}


def __getattr__(name: str) -> _typing.Any:
    for home, names in _IMPORTED_ON_USE.items():
        if name == home or name in names:
            with _loading():
                module = _import_module(f"nbpr.{home}")
            globals().update({each: getattr(module, each) for each in names})
            return module if name == home else globals()[name]
    raise AttributeError(f"module 'nbpr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
