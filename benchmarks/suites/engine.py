"""The engine: conversion, set-up, solve, memory, cold start, sweeps and true error."""

from functools import cache

import numpy as np

import nbpr

from .graphs import everyday_set, load, real_files

GRAPHS = ["rmat-17", "road-17", "web-17", "deps-17", "social-17", *real_files()]
TOL = 1e-10
_VARIANT_GRAPHS = ["rmat-14", "web-15"]
_RACY = ["lock_all", "lock_each", "nosync", "nosync_edge", "exchange"]


# asv calls setup before every sample, and starts a process for each benchmark.
@cache
def _solved(name: str, variant: str = "auto", weighted: bool = False) -> nbpr.Graph:
    graph = (load(name).weighted() if weighted else load(name)).graph()
    nbpr.pagerank(graph, variant=variant)
    return graph


class Default:
    params = (GRAPHS,)
    param_names = ("graph",)
    timeout = 300

    def setup(self, name: str) -> None:
        self.arcs = load(name)
        self.graph, self.weighted = _solved(name), _solved(name, weighted=True)
        self.seeds = dict.fromkeys(self.arcs.sources[::9973].tolist(), 1)

    def time_conversion(self, name: str) -> None:
        self.arcs.graph()

    def time_weighted(self, name: str) -> None:
        nbpr.pagerank(self.weighted, tol=TOL)

    def time_personalized(self, name: str) -> None:
        nbpr.pagerank(self.graph, personalization=self.seeds, tol=TOL)

    def time_one_shot(self, name: str) -> None:
        nbpr.pagerank(self.arcs.graph(), tol=TOL)


class FirstSolve:
    """A solve that includes the set-up. Each is timed once, on a graph that is new."""

    params = (GRAPHS,)
    param_names = ("graph",)
    timeout = 300
    number, repeat, warmup_time = 1, 10, 0

    def setup(self, name: str) -> None:
        _solved(name)
        self.graph = load(name).graph()

    def time_first_solve(self, name: str) -> None:
        nbpr.pagerank(self.graph, tol=TOL)


class Everyday:
    """Sizes at which the fixed cost of a call shows."""

    params = (everyday_set(),)
    param_names = ("graph",)

    def setup(self, name: str) -> None:
        self.arcs, self.graph = load(name), _solved(name)
        nbpr.pagerank(self.graph, alpha=0.99, max_iter=10_000)

    def time_prepared(self, name: str) -> None:
        nbpr.pagerank(self.graph, tol=TOL)

    def time_one_seed(self, name: str) -> None:
        nbpr.pagerank(self.graph, personalization={int(self.arcs.sources[0]): 1}, tol=TOL)

    def time_high_alpha(self, name: str) -> None:
        nbpr.pagerank(self.graph, alpha=0.99, tol=TOL, max_iter=10_000)

    def time_one_shot(self, name: str) -> None:
        nbpr.pagerank(self.arcs.graph(), tol=TOL)


class Variants:
    params = (_VARIANT_GRAPHS, [name for name in nbpr.VARIANTS if name not in ("cuda", *_RACY)])
    param_names = ("graph", "variant")
    timeout = 300

    def setup(self, name: str, variant: str) -> None:
        if variant not in nbpr.VARIANTS:
            raise NotImplementedError
        self.graph = _solved(name, variant)

    def time_solve(self, name: str, variant: str) -> None:
        nbpr.pagerank(self.graph, variant=variant, tol=TOL)

    def track_sweeps(self, name: str, variant: str) -> int:
        return nbpr.pagerank(self.graph, variant=variant, tol=TOL).iterations

    def track_true_error(self, name: str, variant: str) -> float:
        truth = nbpr.pagerank(self.graph, iterations=250).scores
        scores = nbpr.pagerank(self.graph, variant=variant, tol=TOL).scores
        return float(np.abs(scores - truth).sum())

    track_sweeps.unit = "sweeps"
    track_true_error.unit = "L1"


class Racy(Variants):
    """What these do depends on how the threads interleave: track them, but fail nothing by them."""

    params = (_VARIANT_GRAPHS, _RACY)


class Many:
    timeout = 300

    def setup(self) -> None:
        self.graph = _solved("web-16")

    def time_32_queries(self) -> None:
        list(nbpr.pagerank_many(self.graph, [{97 * seed: 1} for seed in range(32)], tol=TOL))


class Local:
    timeout = 300

    def setup(self) -> None:
        if not hasattr(nbpr, "pagerank_local"):
            raise NotImplementedError("this commit has no local queries")
        self.graph, self.seeds = _solved("web-16"), range(0, 65_536, 31)
        nbpr.pagerank_local(self.graph, {0: 1})

    def time_200_queries(self) -> None:
        for seed in self.seeds[:200]:
            nbpr.pagerank_local(self.graph, {seed: 1}, epsilon=1e-4)

    def time_top_k_matrix(self) -> None:
        nbpr.top_k_matrix(self.graph, 32, seeds=self.seeds, epsilon=1e-4)


class Edits:
    params = (GRAPHS,)
    param_names = ("graph",)
    timeout = 300

    def setup(self, name: str) -> None:
        self.graph = _solved(name)
        self.links = np.random.default_rng(0).integers(0, self.graph.n, (50, 2))
        self.result = nbpr.pagerank(self.graph)

    def time_edit_and_solve(self, name: str) -> None:
        nbpr.pagerank(self.graph.edit(add=self.links), tol=TOL)

    def time_one_link_from_the_old_result(self, name: str) -> None:
        nbpr.pagerank(self.graph.edit(add=self.links[:1]), start=self.result)


class Signals:
    timeout = 300

    def setup(self) -> None:
        if not hasattr(nbpr, "propagate"):
            raise NotImplementedError("this commit has no propagation")
        self.graph = _solved("web-16")
        self.signal = np.random.default_rng(0).normal(size=(self.graph.n, 32))
        nbpr.propagate(self.graph, self.signal)

    def time_to_tol(self) -> None:
        nbpr.propagate(self.graph, self.signal)

    def time_ten_steps(self) -> None:
        nbpr.propagate(self.graph, self.signal, steps=10)

    def time_contributions(self) -> None:
        nbpr.contributions(self.graph, 0)


class Saved:
    timeout = 300

    def setup(self) -> None:
        if not hasattr(nbpr, "load"):
            raise NotImplementedError("this commit has no saved graphs")
        _solved("web-16").save("graph.nbpr")

    def time_load_and_query(self) -> None:
        nbpr.pagerank_local(nbpr.load("graph.nbpr"), {0: 1}).top(10)


class Memory:
    timeout = 300

    def setup_cache(self) -> None:
        """Generate and compile in another process, so that neither counts towards the peak."""
        arcs = load("rmat-18")
        nbpr.pagerank(arcs.graph())
        np.save("arcs.npy", np.stack([arcs.sources, arcs.targets]))

    def peakmem_one_shot(self) -> None:
        nbpr.pagerank(nbpr.Graph.from_edges(*np.load("arcs.npy")), tol=TOL)


class ColdStart:
    """A whole new interpreter each time."""

    timeout = 300
    repeat, warmup_time = 4, 0
    _EMPTY_CACHE = (
        "import os, tempfile; empty = tempfile.TemporaryDirectory(); "
        "os.environ['NUMBA_CACHE_DIR'] = empty.name; "
    )
    _RANK = (
        "import nbpr, numpy as np; v = np.arange({}); "
        "nbpr.pagerank(nbpr.Graph.from_edges(v, v * v % v.size))"
    )

    def timeraw_small_graph(self) -> str:
        return self._RANK.format(100)

    def timeraw_first_call_ever(self) -> str:
        return self._EMPTY_CACHE + self._RANK.format(100_000)

    def timeraw_first_networkx_call(self) -> tuple[str, str]:
        build = "import networkx as nx; G = nx.fast_gnp_random_graph(20_000, 2.5e-4, 0, True)"
        return "nx.pagerank(G, backend='nbpr')", build
