"""The default converges within its default budget, where the power method would not."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import spsolve

import nbpr
from tests.engine.variants.cases import both_ways
from tests.oracles import Edges, assert_certified, random_edges


def sparse_solve(edges, alpha, seed=None):
    """By LU. The sinks lead where the teleport does, so they only change the scale."""
    chances = alpha / np.bincount(edges.sources, minlength=edges.n)[edges.sources]
    walk = scipy.sparse.csc_array((chances, (edges.targets, edges.sources)), (edges.n,) * 2)
    rhs = np.ones(edges.n) if seed is None else 1.0 * (np.arange(edges.n) == seed)
    ranks = spsolve(scipy.sparse.eye_array(edges.n, format="csc") - walk, rhs)
    return ranks / ranks.sum()


def ring(n, rng=None, hops=(1,)):
    sources = np.arange(n).repeat(len(hops))
    return Edges(n, sources, (sources + np.tile(hops, n)) % n)


def with_chords(n, rng):
    extra, loops = rng.integers(0, n, (2, rng.integers(4))), rng.integers(0, n, rng.integers(4))
    return Edges(n, np.r_[0:n, extra[0], loops], np.r_[1:n, 0, extra[1], loops])


def path_with_back_edge(n, rng):
    return Edges(n, np.r_[0:n], np.r_[1:n, rng.integers(n)])


def path(n, rng=None):
    return both_ways(n, np.arange(n - 1), np.arange(1, n))


def tree(n, rng):
    children = np.arange(1, n)
    return both_ways(
        n, children, (children - rng.geometric(10 ** -rng.uniform(0, 2), n - 1)).clip(0)
    )


def dense(n, rng):
    return random_edges(n := min(n, 300), 20 * n, int(rng.integers(99)))


SHAPES = [ring, with_chords, path_with_back_edge, path, tree, dense]
SHAPES += [lambda n, rng: ring(n, rng, (1, 2))]


def side_by_side(parts, rng, bridges=0):
    firsts = np.cumsum([0] + [part.n for part in parts])
    n, pairs = firsts[-1], zip(parts, firsts, strict=False)
    ends = np.hstack([np.array(part[1:3]) + first for part, first in pairs])
    ids = rng.permutation(n) if rng.random() < 0.5 else np.arange(n)
    return Edges(n, *ids[np.hstack([ends, rng.integers(0, n, (2, bridges))])])


def assert_converges(edges, alpha, seed=None, tol=1e-6):
    seeds = None if seed is None else {seed}
    result = nbpr.pagerank(edges.graph(), alpha=alpha, personalization=seeds, tol=tol)
    assert_certified(result, sparse_solve(edges, alpha, seed), tol)


@pytest.mark.parametrize("n", [900, 2000])
def test_a_directed_ring_with_a_seed(n):
    assert_converges(ring(n), 0.99, 0)


def test_a_directed_path_with_one_back_edge():
    assert_converges(Edges(5000, np.r_[0:5000], np.r_[1:5000, 2500]), 0.99)


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_many_separate_rings(tol):
    rng = np.random.default_rng(0)
    assert_converges(side_by_side([with_chords(70, rng) for _ in range(350)], rng), 0.999, tol=tol)


def random_problem(number):
    rng = np.random.default_rng(number)
    count, shapes = rng.choice([1, 1, 2, 5, 40, 300]), rng.choice(SHAPES, rng.integers(1, 4))
    longest = 10 ** rng.uniform(2, 4) / count**0.7 + 4
    sizes = rng.integers(3, longest, count) if count > 1 else [int(longest)]
    parts = [rng.choice(shapes)(int(size), rng) for size in sizes]
    edges = side_by_side(parts, rng, rng.choice([0, 0, 1, count]))
    return (
        edges,
        rng.choice([0.85, 0.9, 0.95, 0.99, 0.999]),
        rng.choice([None, rng.integers(edges.n)]),
    )


@pytest.mark.parametrize("number", range(60))
def test_rings_paths_trees_and_many_components(number):
    assert_converges(*random_problem(number))


@pytest.mark.parametrize("alpha", [0.85, 0.95])
def test_every_score_of_a_path_with_a_seed_at_its_end(alpha):
    result = nbpr.pagerank(path(600).graph(), alpha=alpha, personalization={0}, rtol=1e-3)
    # Away from the seed, a share falls as the smaller root, and is reflected at the far end.
    root, places = (1 - np.sqrt(1 - alpha**2)) / alpha, np.arange(600)
    truth = (root**places + root ** (1198 - places)) * np.r_[1, [2] * 598, 1]
    assert np.abs(result.scores * truth.sum() / truth - 1).max() <= 1e-3
