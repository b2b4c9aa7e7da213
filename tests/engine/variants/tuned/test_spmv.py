"""The product on each storage form, against SciPy's on the edge list."""

import numpy as np
import pytest
import scipy.sparse

import nbpr
from nbpr.base.arrays import LANES, Floats2D, Singles
from nbpr.runtime.compiler.jit import kernel, vectors
from nbpr.variants.tuned.iteration import spmv
from nbpr.variants.tuned.setup import matrix as setup
from nbpr.variants.tuned.setup.decomposition import Split
from nbpr.variants.tuned.setup.sell import CSR, ELL, MASKED, MASKED_CSR, SellMatrix
from tests.engine.variants.cases import allow_one_request, web_edges
from tests.oracles import Edges, assert_certified, l1, pushed_solve, random_edges


def with_hub(edges):
    """The hub's row is longer than a float32 sum may be."""
    sources = np.append(edges.sources, np.arange(6000) % edges.n)
    weights = None if edges.weights is None else np.append(edges.weights, np.ones(6000))
    return Edges(edges.n, sources, np.append(edges.targets, np.full(6000, sources[0])), weights)


def with_many_hubs(edges, share):
    """Each of 32 has a self-loop, and edges from that share of the vertices, some repeated."""
    sources, hubs = np.nonzero(np.random.default_rng(1).random((edges.n, 32)) < share)
    sources = np.concatenate([edges.sources, sources, sources[::50], sources[::150], range(32)])
    targets = np.concatenate([edges.targets, hubs, hubs[::50], hubs[::150], range(32)])
    return Edges(edges.n, sources, targets)


GRAPHS = {
    "random": (with_hub(random_edges(9000, 60_000)), {ELL, CSR}),
    "dense hubs": (with_many_hubs(random_edges(9000, 60_000), 0.4), {ELL, CSR, MASKED_CSR}),
    "weighted": (with_hub(random_edges(9000, 60_000, weighted=True)), {ELL, CSR}),
    "web": (web_edges(), {ELL, CSR, MASKED, MASKED_CSR}),
}


@kernel
def multiply(slices: SellMatrix, shares: Singles, is_block: bool, products: Floats2D) -> None:
    for at in range(slices.starts.size - 1):
        single = spmv.spmv(slices, shares, at, is_block, vectors.singles(0))
        double = spmv.spmv(slices, shares, at, is_block, vectors.doubles(0))
        vectors.store(products[0], at * LANES, vectors.widen(single))
        vectors.store(products[1], at * LANES, double)


def assert_product(edges, threads, queries):
    core = setup.build_core_matrix(edges.graph()._links, Split.NONE, threads, LANES // queries)
    order, rng = core.order[: core.rows], np.random.default_rng(0)
    weights = np.ones(len(edges.sources)) if edges.weights is None else edges.weights
    whole = scipy.sparse.csr_array((weights, (edges.targets, edges.sources)), (edges.n,) * 2)
    walk = whole[order][:, order].multiply(core.out_weight[: core.rows] / whole.sum(axis=0)[order])
    assert core.self_weight[: core.rows] == pytest.approx(walk.diagonal())
    assert core.exit_weight[: core.rows] == pytest.approx(
        core.out_weight[: core.rows] - walk.sum(axis=0), abs=1e-6
    )
    walk = walk - scipy.sparse.diags_array(walk.diagonal())

    shares = np.zeros((2, len(core.order), queries), np.float32)
    shares[:, : core.rows] = rng.random((core.rows, queries))
    # A ghost that is not marked as read must not be read.
    unread = core.is_boundary.repeat(LANES // queries)[: core.rows] == 0
    shares[1, : core.rows][unread] = np.nan
    products = np.zeros((2, len(core.order) * queries))
    multiply(core.slices, shares.ravel(), queries > 1, products)
    truth = walk @ shares[0, : core.rows].astype(float)
    single, double = products.reshape(2, -1, queries)[:, : core.rows]
    assert l1(single, truth) <= 1e-6 * truth.sum()
    # The matrix keeps 24 + 16 bits of a weight.
    assert l1(double, truth) <= (2.0**-40 if core.slices.weights.size else 1e-13) * truth.sum()
    return core


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("threads", [1, 3])
def test_a_slice_of_rows(name, threads):
    edges, forms = GRAPHS[name]
    assert set(assert_product(edges, threads, 1).slices.forms.tolist()) == forms


def test_hubs_whose_masks_only_just_fit_or_do_not():
    """A slice that falls behind, in whichever row, is written again without masks."""
    edges = random_edges(9000, 20_000)
    graphs = (with_many_hubs(edges, share) for share in np.linspace(0.08, 0.24, 50))
    assert {assert_product(each, 2, 1).slices.forms[0] for each in graphs} == {CSR, MASKED_CSR}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("threads", [1, 3])
def test_a_row_of_a_block(name, threads):
    assert_product(GRAPHS[name][0], threads, LANES)


@pytest.mark.parametrize("name", ["random", "weighted"])
def test_the_look_ahead_of_a_graph_that_outgrows_the_cache(name, monkeypatch):
    """With bounds checks on, this also shows that it stays within the indices."""
    monkeypatch.setattr(setup, "_ROWS_IN_CACHE", 0)
    assert assert_product(GRAPHS[name][0], 2, 1).slices.prefetch_columns


def test_a_graph_whose_rows_and_indices_both_outgrow_the_cache(monkeypatch):
    allow_one_request(monkeypatch)
    n = setup._ROWS_IN_CACHE * 11 // 10
    sources = np.arange(n).repeat(4)
    edges = Edges(n, sources, np.random.default_rng(0).integers(0, n, 4 * n))
    assert len(sources) > spmv._SLOTS_IN_CACHE
    result = nbpr.pagerank(edges.graph(), alpha=0.2, tol=1e-9)
    assert_certified(result, pushed_solve(edges, 0.2, steps=16), 1e-9)
