"""Time one call in a new process, whose graph is already built. Each figure is theirs over ours.

The checkout is built into a wheel and installed in a new environment. Every process gets an empty
cache, so each call is the first ever. The command is timed whole, against an earlier release whose
cache is filled.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.method import command_line, power_method, verify, write_table
from benchmarks.suites.graphs import Arcs, load, real_files

_RELEASE = "8a86dac"
_CHECKOUT = Path(__file__).parents[1]
_EDGES = (100, 1000, 10_000, 30_000, 60_000, 200_000, 1_000_000, 3_000_000)

# The edges come from a plain list, so that neither side finds NumPy imported.
_SCRIPT = """
import array, pickle, sys, time
n, edges = pickle.load(open("graph.pickle", "rb"))
{build}
began = time.perf_counter()
{call}
print(time.perf_counter() - began)
open("scores", "wb").write(array.array("d", {scores}))
"""
_NETWORKX = "import networkx as nx; G = nx.empty_graph(n, nx.DiGraph); G.add_edges_from(edges)"
_IGRAPH = "import igraph; g = igraph.Graph(n, edges, directed=True)"
# How the graph is built, their call, our call, the scores as a sequence, and our tolerance.
_HOSTS = {
    "networkx": (
        _NETWORKX,
        "x = nx.pagerank(G)",
        "x = nx.pagerank(G, backend='nbpr')",
        "x.values()",
        1e-6,
    ),
    "igraph": (
        _IGRAPH,
        "x = g.pagerank()",
        "from pr_adapters.igraph import pagerank; x = pagerank(g)",
        "x",
        1e-10,
    ),
}


def _install(folder: Path, requirement: str) -> Path:
    """Return the scripts' folder of a new environment."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    pip = [folder / "bin" / "pip", "install", "-q"]
    subprocess.run([*pip, f"nbpr[igraph,files] @ {requirement}", "pandas"], check=True)
    return folder / "bin"


def _run(command: list[str | Path], folder: Path, *, empty_cache: bool = True) -> str:
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | ({"NUMBA_CACHE_DIR": cache} if empty_cache else {})
        done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, check=True)
    return done.stdout.decode()


def _race(host: str, arcs: Arcs, scripts: Path, folder: Path, repeats: int) -> dict[str, float]:
    build, theirs, ours, scores, tol = _HOSTS[host]
    edges = list(zip(arcs.sources.tolist(), arcs.targets.tolist(), strict=True))
    (folder / "graph.pickle").write_bytes(pickle.dumps((arcs.n, edges)))
    times: dict[str, list[float]] = {theirs: [], ours: []}
    for _ in range(repeats):
        for call in times:
            script = _SCRIPT.format(build=build, call=call, scores=scores)
            times[call].append(float(_run([scripts / "python", "-c", script], folder)))
    verify("nbpr", np.fromfile(folder / "scores"), power_method(arcs)(), tol)
    return _row(min(times[theirs]), min(times[ours]))


def _race_command(arcs: Arcs, scripts: Path, folder: Path, repeats: int) -> dict[str, float]:
    np.savetxt(folder / "edges.txt", np.stack([arcs.sources, arcs.targets], axis=1), "%d", "\t")
    clone = folder / "clone"
    if not clone.exists():
        subprocess.run(["git", "clone", "-q", "--no-checkout", _CHECKOUT, clone], check=True)
        subprocess.run(["git", "-C", clone, "checkout", "-q", _RELEASE], check=True)
    released = _install(folder / "released", clone.as_uri())
    times: dict[Path, list[float]] = {released: [], scripts: []}
    # The first turn fills the release's cache.
    for _ in range(repeats + 1):
        for side in times:
            began = time.perf_counter()
            output = _run([side / "nbpr", "rank", "edges.txt"], folder, empty_cache=side == scripts)
            times[side].append(time.perf_counter() - began)
    ids, scores = np.loadtxt(output.splitlines(), delimiter=",", skiprows=1, unpack=True)
    occurring, ends = np.unique([arcs.sources, arcs.targets], return_inverse=True)
    truth = power_method(Arcs(arcs.name, len(occurring), *ends.reshape(2, -1)))()
    verify("nbpr rank", scores[ids.argsort()], truth, 1e-6)
    return _row(min(times[released]), min(times[scripts]))


def _row(theirs: float, ours: float) -> dict[str, float]:
    return {"theirs, ms": 1e3 * theirs, "nbpr, ms": 1e3 * ours, "times faster": theirs / ours}


def _random_graphs() -> Iterator[Arcs]:
    """Five edges a vertex, with a few vertices that draw many."""
    for m in _EDGES:
        rng, n = np.random.default_rng(m), m // 5
        keys = rng.integers(0, n, 2 * m) * n + (n * rng.random(2 * m) ** 2).astype(np.int64)
        yield Arcs(f"{m:,} edges", n, *np.divmod(rng.permutation(np.unique(keys))[:m], n))


def main() -> None:
    arguments = command_line(__doc__, [*_HOSTS, "command"])
    named = [*map(load, arguments.graphs or [])]
    defaults = {"igraph": ["cnr-2000", "dblp-2010"], "command": ["web-NotreDame"]}
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), {}
        scripts = _install(folder / "new", _CHECKOUT.as_uri())
        for part in arguments.parts:
            real = [name for name in defaults.get(part, []) if name in real_files()] or ["web-18"]
            for arcs in named or (_random_graphs() if part == "networkx" else map(load, real)):
                contest = (arcs, scripts, folder, arguments.repeats)
                row = _race(part, *contest) if part in _HOSTS else _race_command(*contest)
                rows[f"{part}, {arcs.name}"] = row
                print(part, arcs.name, round(row["times faster"], 1), flush=True)
    write_table(arguments.out / "first_call.md", "first call", rows)


if __name__ == "__main__":
    main()
