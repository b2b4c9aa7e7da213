"""Fast PageRank on a CPU, with a proven bound on the error of every answer."""

from nbpr import faults
from nbpr.batch import pagerank_many
from nbpr.errors import NotConverged, WorkerFailed
from nbpr.graph import Graph
from nbpr.result import Result
from nbpr.solve import pagerank
from nbpr.variants import VARIANTS
from nbpr.warm import warmup

__version__ = "0.1.0"

__all__ = [
    "VARIANTS",
    "Graph",
    "NotConverged",
    "Result",
    "WorkerFailed",
    "faults",
    "pagerank",
    "pagerank_many",
    "warmup",
]
