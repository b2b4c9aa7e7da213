"""Graphs for tests, and answers that owe nothing to the engine."""

import os
from decimal import Decimal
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


def _decimals(values):
    """With 28 digits and any exponent. ``np.longdouble`` is only float64 on Windows and Apple."""
    return np.array([*map(Decimal, np.asarray(values, float).tolist())], object)


class Walk:
    """Each edge's probability, the sinks, and both vectors, as decimals."""

    def __init__(self, edges, alpha=0.85, personalization=None, dangling=None):
        self.edges, self.alpha = edges, Decimal(float(alpha))
        weights = _decimals(np.ones(len(edges.sources)) if edges.weights is None else edges.weights)
        out_weight = np.zeros(edges.n, object)
        np.add.at(out_weight, edges.sources, weights)
        self.sinks = out_weight == 0
        self.chances = weights / np.where(self.sinks, 1, out_weight)[edges.sources]
        teleport = _decimals(np.ones(edges.n) if personalization is None else personalization)
        way_out = teleport if dangling is None else _decimals(dangling)
        self.teleport, self.way_out = teleport / teleport.sum(), way_out / way_out.sum()

    def residual(self, scores):
        """What one exact step would add to the scores."""
        ranks = _decimals(scores)
        moved = ranks[self.sinks].sum() * self.way_out
        np.add.at(moved, self.edges.targets, ranks[self.edges.sources] * self.chances)
        return (self.alpha * moved + (1 - self.alpha) * self.teleport - ranks).astype(float)


def dense_solve(edges, alpha=0.85, personalization=None, dangling=None):
    """Solve the linear system directly, with one refinement in extended precision."""
    walk = Walk(edges, alpha, personalization, dangling)
    matrix = np.outer(walk.way_out.astype(float), walk.sinks)
    np.add.at(matrix, (edges.targets, edges.sources), walk.chances.astype(float))
    system = np.eye(edges.n) - alpha * matrix
    solution = np.linalg.solve(system, (1 - alpha) * walk.teleport.astype(float))
    return solution + np.linalg.solve(system, walk.residual(solution))


def _adder(groups, count):
    """A function that adds up terms by group: pairwise, or a hub's rounding would show."""
    order = np.argsort(groups, kind="stable")
    present, firsts = np.unique(np.asarray(groups, int)[order], return_index=True)

    def add(terms):
        totals = np.zeros(count)
        totals[present] = np.add.reduceat(terms[order], firsts) if len(firsts) else 0
        return totals

    return add


def pushed_solve(edges, alpha=0.85, personalization=None, dangling=None, steps=None):
    """Push rank along the edge list: for graphs too large to invert."""
    weights = (
        np.ones(len(edges.sources)) if edges.weights is None else np.array(edges.weights, float)
    )
    out_weight = _adder(edges.sources, edges.n)(weights)
    chances = weights / np.where(out_weight > 0, out_weight, 1)[edges.sources]
    teleport = np.array(np.ones(edges.n) if personalization is None else personalization, float)
    way_out = teleport if dangling is None else np.array(dangling, float)
    teleport, way_out = teleport / teleport.sum(), way_out / way_out.sum()
    ranks, arrivals = teleport, _adder(edges.targets, edges.n)
    for _ in range(int(40 / (1 - alpha + 1e-4)) if steps is None else steps):
        moved = arrivals(ranks[edges.sources] * chances) + ranks[out_weight == 0].sum() * way_out
        previous, ranks = ranks, alpha * moved + (1 - alpha) * teleport
        if steps is None and l1(ranks, previous) < 1e-15 * (1 - alpha):
            break
    return ranks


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
