"""Each adapter: reading the host's graph alone, and a whole call."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import nbpr

from .graphs import load


@cache
def _host_graph(adapter: str) -> Any:
    """Made once, though asv calls setup before every sample. asv gives a scratch folder."""
    arcs = load("web-16")
    pairs = np.stack([arcs.sources, arcs.targets], axis=1)
    if adapter == "networkx":
        return import_module("networkx").DiGraph(pairs.tolist())
    if adapter == "igraph":
        return import_module("igraph").Graph(n=arcs.n, edges=pairs, directed=True)
    if adapter == "graphblas":
        matrix = import_module("graphblas").Matrix
        return matrix.from_coo(arcs.sources, arcs.targets, 1.0, nrows=arcs.n, ncols=arcs.n)
    if adapter == "tables":
        return import_module("pyarrow").table({"source": arcs.sources, "target": arcs.targets})
    np.savetxt(path := Path("edges.txt"), pairs, "%d")
    return path


class Adapters:
    params = (["networkx", "igraph", "graphblas", "tables", "files"],)
    param_names = ("adapter",)
    timeout = 300

    def setup(self, adapter: str) -> None:
        try:
            module = import_module(f"pr_adapters.{adapter}")
            self.convert = module.read if adapter == "files" else module.prepare
        except (ModuleNotFoundError, AttributeError) as error:
            raise NotImplementedError("this commit has no such adapter") from error
        if adapter == "networkx":
            self.rank = lambda G: import_module("networkx").pagerank(G, backend="nbpr")
        elif adapter == "files":
            self.rank = lambda path: nbpr.pagerank(module.read(path))
        else:
            self.rank = module.pagerank
        self.host = _host_graph(adapter)

    def time_conversion(self, adapter: str) -> None:
        self.convert(self.host)

    def time_one_shot(self, adapter: str) -> None:
        self.rank(self.host)
