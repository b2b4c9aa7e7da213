"""Tests that need Numba's CUDA simulator, which must be chosen before Numba is imported.

test_cuda.py runs them in a process of their own.
"""

from unittest import mock

import numpy as np
import pytest
from numba import cuda

import nbpr
import nbpr.variants.cuda
from nbpr.variants.cuda import kernels
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """Each simulated thread is a real one, so use few."""
    monkeypatch.setattr(nbpr.variants.cuda, "BLOCK", 4)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_answer_is_certified(weighted):
    edges = random_edges(11, 30, seed=1, weighted=weighted)
    result = nbpr.pagerank(edges.graph(), alpha=0.6, variant="cuda", tol=1e-9)
    assert result.variant == "cuda"
    assert_certified(result, dense_solve(edges, 0.6), 1e-9)


def test_personalization_and_dangling():
    edges = random_edges(8, 10, seed=2)
    vectors = {"personalization": np.arange(8.0) % 3, "dangling": np.arange(8.0)}
    result = nbpr.pagerank(edges.graph(), alpha=0.5, variant="cuda", **vectors)
    assert_certified(result, dense_solve(edges, 0.5, **vectors), 1e-6)


def test_no_edges():
    edges = Edges(5, np.empty(0, int), np.empty(0, int))
    assert_certified(nbpr.pagerank(edges.graph(), variant="cuda"), np.full(5, 0.2), 1e-6)


@pytest.mark.parametrize(("block", "steps"), [(4, 3), (kernels.LARGEST_BLOCK, 1)])
def test_a_sweep_is_one_step_of_the_power_method(monkeypatch, block, steps):
    monkeypatch.setattr(nbpr.variants.cuda, "BLOCK", block)
    edges, sweeps = random_edges(block + 9, 40, seed=3, weighted=True), []
    result = nbpr.pagerank(
        edges.graph(), variant="cuda", iterations=steps, progress=lambda k, _: sweeps.append(k)
    )
    assert l1(result.scores, pushed_solve(edges, steps=steps)) < 1e-14
    assert sweeps == list(range(1, steps + 1))


def test_more_sweeps_move_only_the_totals():
    graph, array = random_edges(9, 12).graph(), type(cuda.to_device(np.zeros(1)))

    def transfers(sweeps):
        with (
            mock.patch.object(cuda, "to_device", wraps=cuda.to_device) as sent,
            mock.patch.object(
                array, "copy_to_host", autospec=True, side_effect=array.copy_to_host
            ) as fetched,
        ):
            nbpr.pagerank(graph, variant="cuda", iterations=sweeps)
        return sent.call_count, sum(call.args[0].size for call in fetched.call_args_list)

    (sent, fetched), (sent_later, fetched_later) = transfers(1), transfers(4)
    assert (sent_later - sent, fetched_later - fetched) == (0, 3 * 2)


def test_addition_keeps_what_a_rival_writes_between_the_two_exchanges():
    cells, rivals = np.array([1.0]), [2.0, 4.0, 8.0, 16.0]

    def exchange(bits, cell, value):
        if rivals:
            cells[cell] += rivals.pop()
        old, bits[cell] = bits[cell], value
        return old

    atomics = mock.Mock(**{"atomic.exch": exchange})
    with mock.patch.multiple(kernels, cuda=atomics, _as_float=kernels._as_float.fn):
        kernels.add.fn(cells.view(np.int64), 0, 32.0)
    assert (cells[0], rivals) == (63, [])
