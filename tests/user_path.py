"""A script that does what a new user would, and checks each answer against SciPy's arithmetic.

Its arguments, if any, are the command that stands for ``nbpr``. It fails if Numba is imported.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

import nbpr
from nbpr.runtime.compiler.targets import runnable_targets

n, rng = 20_000, np.random.default_rng(0)
# The ring leaves no vertex out, and none without an out-edge.
edges = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
edges = np.unique(np.vstack([edges, rng.integers(0, n, (181_000, 2))]), axis=0)
sources, targets = edges.T
walk = sparse.csr_array((1 / np.bincount(sources)[sources], (targets, sources)))


def distance(scores, teleport=1 / n):
    truth = np.zeros(n)
    for _ in range(200):
        truth = 0.85 * (walk @ truth) + 0.15 * teleport
    return sum(abs(scores.get(vertex, 0) - truth[vertex]) for vertex in range(n))


assert len(edges) > 200_000
assert distance(nx.pagerank(nx.DiGraph(edges.tolist()), backend="nbpr")) <= 1e-6

near = nbpr.pagerank_local(nbpr.Graph.from_edges(sources, targets), {7}, epsilon=1e-8)
assert distance(dict(near.top(n)), np.arange(n) == 7) <= near.error_bound < 0.01

if command := sys.argv[1:]:
    with tempfile.TemporaryDirectory() as folder:
        for number, part in enumerate(np.array_split(edges, 2)):
            lines = [f"{source},{target}\n" for source, target in part.tolist()]
            Path(folder, f"p{number}.csv").write_text("".join(["source,target\n", *lines]))
        table = subprocess.check_output([*command, "rank", "p*.csv"], cwd=folder, text=True)
    rows = (line.split(",") for line in table.split()[1:])
    assert distance({int(vertex): float(score) for vertex, score in rows}) <= 1e-6

assert "numba" not in sys.modules
print(f"{runnable_targets()[0]} ranked rightly")
