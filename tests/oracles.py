"""Graphs for tests, and answers that owe nothing to the engine."""

import os
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import nbpr


class Edges(NamedTuple):
    n: int
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None

    def graph(self):
        return nbpr.Graph.from_edges(self.sources, self.targets, self.weights, n=self.n)


def l1(first, second):
    return float(np.abs(np.asarray(first) - np.asarray(second)).sum())


def random_edges(n, m, seed=0, weighted=False):
    """A graph with hubs, sinks, sources, self-loops, parallel edges and some zero weights."""
    rng = np.random.default_rng(seed)
    sources = rng.integers(0, max(1, n * 4 // 5), m)
    targets = (n * rng.random(m) ** 3).astype(np.int64)
    targets[::17] = sources[::17]
    weights = rng.exponential(size=m) * (rng.random(m) > 0.1) if weighted else None
    shuffle = rng.permutation(n)
    return Edges(n, shuffle[sources], shuffle[targets], weights)


def _terms(edges, personalization, dangling):
    """Each edge's probability, the sinks, and both vectors, in extended precision."""
    wide = np.longdouble
    weights = np.ones(len(edges.sources)) if edges.weights is None else np.asarray(edges.weights)
    out_weight = np.zeros(edges.n, wide)
    np.add.at(out_weight, edges.sources, weights.astype(wide))
    chances = weights / np.where(out_weight > 0, out_weight, 1)[edges.sources]
    teleport = np.array(np.ones(edges.n) if personalization is None else personalization, wide)
    way_out = teleport if dangling is None else np.array(dangling, wide)
    return chances, out_weight == 0, teleport / teleport.sum(), way_out / way_out.sum()


def dense_solve(edges, alpha=0.85, personalization=None, dangling=None):
    """Solve the linear system directly, with one refinement in extended precision."""
    chances, sinks, teleport, way_out = _terms(edges, personalization, dangling)
    walk = np.outer(way_out, sinks)
    np.add.at(walk, (edges.targets, edges.sources), chances)
    system, restart = np.eye(edges.n) - alpha * walk, (1 - np.longdouble(alpha)) * teleport
    solution = np.linalg.solve(system.astype(float), restart.astype(float))
    return solution + np.linalg.solve(
        system.astype(float), (restart - system @ solution).astype(float)
    )


def pushed_solve(edges, alpha=0.85, personalization=None, dangling=None, steps=None):
    """Push rank along the edge list in extended precision: for graphs too large to invert."""
    chances, sinks, teleport, way_out = _terms(edges, personalization, dangling)
    ranks = teleport
    for _ in range(100_000 if steps is None else steps):
        moved = ranks[sinks].sum() * way_out
        np.add.at(moved, edges.targets, ranks[edges.sources] * chances)
        previous, ranks = ranks, alpha * moved + (1 - np.longdouble(alpha)) * teleport
        if steps is None and l1(ranks, previous) < 1e-15 * (1 - alpha):
            break
    return ranks.astype(float)


def assert_certified(result, truth, tol):
    """The whole promise: a distribution whose true error is within its bound, within tol."""
    assert result.scores.min() >= 0
    assert result.scores.sum() == pytest.approx(1, abs=1e-14)
    assert l1(result.scores, truth) <= result.error_bound <= tol
    assert result.converged


def public_data(name):
    """A path in the folder of public graphs, or a skip where there is none."""
    folder = os.environ.get("NBPR_DATA")
    if not folder:
        pytest.skip("NBPR_DATA is not set")
    return Path(folder, name)


def exact_solve(edges, alpha=0.85, personalization=None, dangling=None):
    """Solve in fractions, by elimination."""

    def distribution(values):
        exact = np.array([*map(Fraction, values)], object)
        return exact / exact.sum()

    alpha, teleport = Fraction(alpha), distribution(personalization or [1] * edges.n)
    walk = np.zeros((edges.n, edges.n), object)
    weights = np.ones(len(edges.sources)) if edges.weights is None else edges.weights
    np.add.at(walk, (edges.sources, edges.targets), np.array([*map(Fraction, weights)], object))
    rows = [distribution(row if row.any() else dangling or teleport) for row in walk]
    system = np.eye(edges.n, dtype=object) - alpha * np.array(rows).T
    system = np.column_stack([system, (1 - alpha) * teleport])
    for pivot in range(edges.n):
        row = system[pivot] / system[pivot, pivot]
        system -= np.outer(system[:, pivot], row)
        system[pivot] = row
    return system[:, -1].tolist()
