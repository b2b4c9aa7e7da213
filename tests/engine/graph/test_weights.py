"""Weights in their units, against exact sums."""

import math

import numpy as np
import pytest

import nbpr.graph.links
from nbpr.graph.weights import divide_by_units

N = 50


def random_edges(m):
    """The last vertex has none."""
    rng = np.random.default_rng(m)
    sources = rng.integers(0, N - 1, m, np.uint32)
    return sources, rng.random(m) * 10.0 ** rng.integers(-90, 90, N)[sources]


@pytest.mark.parametrize("m", [0, 1, 700, 100_000])
def test_the_division_is_exact_and_each_sum_is_rounded_once(path, m):
    sources, given = random_edges(m)
    units, sums = divide_by_units(N, sources, weights := given.copy())
    assert (weights * units[sources] == given).all()
    assert sums.tolist() == [math.fsum(weights[sources == vertex]) for vertex in range(N)]
    assert ((sums >= 0.5) & (sums <= 1) == np.isin(np.arange(N), sources)).all()


def test_toys_get_the_bits_of_the_kernels(monkeypatch):
    sources, given = random_edges(700)
    of_toy = divide_by_units(N, sources, given.copy())
    monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    assert np.array_equal(divide_by_units(N, sources, given), of_toy)
