"""The variants by what they take, and graphs with the structure that the options look for."""

import numpy as np

from nbpr.equation.solver import CertifiedSolver
from nbpr.variants import REGISTRY
from tests.oracles import Edges, random_edges

ON_CPU = [name for name, variant in REGISTRY.items() if variant.extra is None]


def taking(option):
    return [name for name in ON_CPU if option in REGISTRY[name].takes]


PARALLEL = taking("faults")
BLOCKING = [name for name in PARALLEL if name != "waitfree"]
ASYNCHRONOUS = [name for name in PARALLEL if name not in taking("iterations")]


def allow_one_request(monkeypatch):
    """Later requests would mend a wrong first answer."""
    monkeypatch.setattr(CertifiedSolver, "unfinished", property(lambda solve: solve._best is None))


def both_ways(n, here, there):
    return Edges(n, np.append(here, there), np.append(there, here))


def grid(side):
    cells = np.arange(side * side).reshape(side, side)
    here = np.append(cells[:, :-1], cells[:-1])
    there = np.append(cells[:, 1:], cells[1:])
    return both_ways(cells.size, here, there)


def structured_edges(seed=0, weighted=False, n=150):
    """A random core with twins, a chain through it, a dead-end chain and two bare cycles."""
    core = random_edges(n, 3 * n, seed)
    twins, through, dead_end, fed_cycle, lone_cycle = np.arange(n, n + 40).reshape(5, 8)
    pairs = [
        (core.sources, core.targets),
        (np.tile([0, 1, 1, twins[0]], 8), twins.repeat(4)),
        (twins[2:], np.arange(6)),
        ([2, *through], [*through, 3]),
        ([4, *dead_end[:-1]], dead_end),
        ([5, *fed_cycle], [fed_cycle[0], *np.roll(fed_cycle, 1)]),
        (lone_cycle, np.roll(lone_cycle, 1)),
    ]
    sources, targets = (np.concatenate(ends) for ends in zip(*pairs, strict=True))
    # Most of the twins get equal weights, and one does not.
    weights = 1.0 + sources % 3 + np.where(targets < n, targets % 5, targets == twins[-1])
    return Edges(n + 40, sources, targets, weights if weighted else None)


def web_edges(n=12_000):
    """Sites whose pages all link to a menu, some twice: every form of slice occurs."""
    rng = np.random.default_rng(5)
    pages = np.arange(n).repeat(12)
    menus = pages // 600 * 600 + np.tile(np.arange(12) % 11, n)
    nearby = np.clip(pages + rng.integers(-30, 30, len(pages)), 0, n - 1)
    hub = np.arange(0, n, 2)
    sources = np.concatenate([pages, pages[::4], hub])
    targets = np.concatenate([menus, nearby[::4], np.full(len(hub), 5000)])
    return Edges(n, sources[sources % 7 > 0], targets[sources % 7 > 0])


def sparse_vector(n, seed):
    rng = np.random.default_rng(seed)
    vector = rng.random(n) * (rng.random(n) < 0.3)
    vector[rng.integers(n)] = 1
    return vector
