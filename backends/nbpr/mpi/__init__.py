"""PageRank across MPI ranks, for graphs that do not fit one machine.

Importing this neither starts MPI nor needs mpi4py; the first call does both.
"""

from nbpr.mpi.result import DistributedResult
from nbpr.mpi.solve import pagerank

__all__ = ["DistributedResult", "pagerank"]
