"""The graphs to measure on: seeded generators, and real ones from the folder in NBPR_DATA."""

import os
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import nbpr

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Arcs(NamedTuple):
    name: str
    n: int
    sources: Ints
    targets: Ints
    weights: Floats | None = None

    def graph(self) -> nbpr.Graph:
        return nbpr.Graph.from_edges(self.sources, self.targets, self.weights, n=self.n)

    def weighted(self) -> "Arcs":
        return self._replace(weights=np.random.default_rng(0).uniform(0.1, 10, len(self.sources)))


def _distinct(name: str, n: int, sources: Ints, targets: Ints) -> Arcs:
    keys = np.sort(sources * n + targets)
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    return Arcs(name, n, keys // n, keys % n)


def rmat_ends(rng: np.random.Generator, scale: int, count: int) -> tuple[Ints, Ints]:
    """Graph500's R-MAT, with quadrants 0.57, 0.19, 0.19 and 0.05."""
    sources, targets = np.zeros((2, count), np.int32)
    for _ in range(scale):
        draw = rng.random(count, np.float32)
        sources = 2 * sources + (draw >= 0.76)
        targets = 2 * targets + ((draw >= 0.57) & (draw < 0.76) | (draw >= 0.95))
    return sources, targets


def rmat(scale: int) -> Arcs:
    """16 edges a vertex, with the ids shuffled and the repeats dropped."""
    rng, n = np.random.default_rng(scale), 1 << scale
    sources, targets = rmat_ends(rng, scale, 16 * n)
    shuffle = rng.permutation(n)
    return _distinct(f"rmat-{scale}", n, shuffle[sources], shuffle[targets])


def road(scale: int) -> Arcs:
    """A square grid of two-way streets, of which a third are closed."""
    side = round(2 ** (scale / 2))
    grid = np.arange(side * side).reshape(side, side)
    here = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()])
    there = np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()])
    kept = np.random.default_rng(scale).random(len(here)) > 1 / 3
    here, there = here[kept], there[kept]
    return _distinct(f"road-{scale}", grid.size, np.append(here, there), np.append(there, here))


def web(scale: int) -> Arcs:
    """Sites of very unequal size. Links lead to the site's menu, to a nearby page, or away."""
    rng, n = np.random.default_rng(scale), 1 << scale
    sizes = np.minimum(rng.pareto(1.1, n) * 8 + 1, n / 20).astype(np.int64)
    homes = np.append(0, sizes.cumsum())
    homes = homes[homes < n]
    pages = np.arange(n)
    site = np.searchsorted(homes, pages, "right") - 1
    crawled = rng.random(n) > 0.25
    sources = pages.repeat(rng.geometric(1 / 14, n) * crawled)
    first, last = homes[site[sources]], np.append(homes[1:], n)[site[sources]] - 1
    kind = rng.random(len(sources))
    menu = np.minimum(first + rng.geometric(0.2, len(sources)) - 1, last)
    nearby = np.clip(sources + rng.integers(-20, 21, len(sources)), first, last)
    away = homes[(len(homes) * rng.random(len(sources)) ** 3).astype(np.int64)]
    # A third of the sites never link out. They trap rank, which is what makes crawls slow.
    leaves = (kind > 0.93) & (site[sources] % 3 > 0)
    targets = np.where(leaves, away, np.where(kind < 0.55, menu, nearby))
    return _distinct(f"web-{scale}", n, sources, targets)


def deps(scale: int) -> Arcs:
    """Shuffled packages that need older ones, above all the oldest. A few needs are mutual."""
    rng, n = np.random.default_rng(scale), 1 << scale
    sources = np.arange(n).repeat(rng.geometric(1 / 8, n) - 1)
    kind = rng.random(len(sources))
    old = (sources * rng.random(len(sources)) ** 3).astype(np.int64)
    recent = sources - rng.geometric(1 / 200, len(sources))
    targets = np.where(kind < 0.6, old, recent).clip(0)
    mutual = (kind > 0.97) & (sources - targets < 30)
    sources, targets = np.append(sources, targets[mutual]), np.append(targets, sources[mutual])
    shuffle, kept = rng.permutation(n), sources != targets
    return _distinct(f"deps-{scale}", n, shuffle[sources[kept]], shuffle[targets[kept]])


def social(scale: int) -> Arcs:
    """A fifth of the users talk among themselves. The others only write, or only are written to."""
    rng, n = np.random.default_rng(scale), 1 << scale
    active, fringe = n // 5, np.arange(n // 5, n).repeat(rng.geometric(0.6, n - n // 5))
    tails, heads, contacts = (
        (active * rng.random(count) ** 3).astype(np.int64) for count in (3 * n, 3 * n, len(fringe))
    )
    answered, writes = rng.random(3 * n) < 0.3, fringe % 2 == 0
    sources = np.concatenate([tails, heads[answered], np.where(writes, fringe, contacts)])
    targets = np.concatenate([heads, tails[answered], np.where(writes, contacts, fringe)])
    shuffle = rng.permutation(n)
    return _distinct(f"social-{scale}", n, shuffle[sources], shuffle[targets])


GENERATORS = {"rmat": rmat, "road": road, "web": web, "deps": deps, "social": social}


def real_files(kind: str = "graphs") -> dict[str, Path]:
    """The edge lists in a folder of NBPR_DATA: `#` comments, then one tab-separated arc a line."""
    folder = os.environ.get("NBPR_DATA")
    paths = sorted(Path(folder, kind).glob("*.txt*")) if folder else []
    return {path.name.partition(".txt")[0]: path for path in paths}


def everyday_set() -> list[str]:
    """Graphs of 3,000 to 400,000 edges: the real ones, or stand-ins for them."""
    return [*real_files("everyday")] or ["road-10", "social-11", "web-12", "deps-13", "rmat-14"]


@lru_cache(maxsize=1)
def load(name: str) -> Arcs:
    """A real graph by its name, or a generated one such as rmat-20."""
    if name in (files := real_files() | real_files("everyday")):
        sources, targets = np.loadtxt(files[name], np.int64, usecols=(0, 1)).T.copy()
        return Arcs(name, int(max(sources.max(), targets.max())) + 1, sources, targets)
    family, _, scale = name.partition("-")
    if family not in GENERATORS or not scale.isdecimal():
        known = ", ".join([*files, *(f"{family}-SCALE" for family in GENERATORS)])
        raise SystemExit(f"there is no graph {name!r}; choose from {known}")
    return GENERATORS[family](int(scale))


def benchmark_set(names: Sequence[str] | None) -> Iterator[Arcs]:
    """The named graphs or "everyday"; by default the large real ones or stand-ins, and R-MAT 20."""
    names = everyday_set() if names == ["everyday"] else names
    return map(
        load, names or [*(real_files() or ["web-18", "road-17", "deps-18", "social-18"]), "rmat-20"]
    )
