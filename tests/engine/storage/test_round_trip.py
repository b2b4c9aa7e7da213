"""A saved graph is the same graph, and does all that one in memory does."""

import json
import logging
import pickle
import zipfile
import zlib

import numpy as np
import pytest
import scipy.sparse

import nbpr
from nbpr.graph import links as linking
from nbpr.runtime.threads import cpus
from nbpr.storage import cache, checksum, open_saved
from nbpr.variants.tuned.setup import matrix
from tests.engine.variants.cases import ON_CPU, web_edges
from tests.oracles import Edges, assert_certified, dense_solve, l1, pushed_solve, random_edges

N = 400
LABELS = {
    "positions": None,
    "integers": [-(2**63), 2**63 - 1, *range(7 * N, 14, -7)],
    "huge integers": [2**70 + k for k in range(N)],
    "text": ["", "\0", "\udc80", "\N{SNOWMAN}\n", *(f"v{k}" for k in range(4, N))],
    "both": [k if k % 3 else str(k + 1) for k in range(N)],
    "pairs": [("user", k // 2) if k % 2 else ("film", f"f{k}") for k in range(N)],
}
WEIGHTS = {
    "none": lambda given: None,
    "equal": lambda given: np.full(len(given), 2.5),
    "positive": lambda given: given + 1,
    "some zero": lambda given: given,
    "zero or one": lambda given: (given > 0.5) * 1.0,
    "extreme": lambda given: given * 10.0 ** (np.arange(len(given)) % 7 * 90 - 300),
}


@pytest.fixture(params=["cached", "rebuilt"])
def reopen(request, tmp_path, monkeypatch):
    def reopened(graph, name="graph.nbpr"):
        with monkeypatch.context() as patch:
            if request.param == "rebuilt":
                patch.setattr(nbpr, "__version__", "0.0.1")
            graph.save(tmp_path / name)
        (tmp_path / name).chmod(0o444)
        assert open_saved(tmp_path / name)[1] == (request.param == "cached")
        return nbpr.load(tmp_path / name)

    return reopened


def assert_same(loaded, graph):
    assert (loaded.n, loaded.m, loaded.directed) == (graph.n, graph.m, graph.directed)
    assert [*map(repr, loaded.labels)] == [*map(repr, graph.labels)]
    for found, given in zip(loaded.edges(), graph.edges(), strict=True):
        assert np.array_equal(found, given)


@pytest.mark.parametrize("kind", LABELS)
def test_each_kind_of_label(reopen, kind):
    edges = random_edges(N, 6 * N)
    graph = nbpr.Graph.from_edges(*edges[1:3], n=N, labels=LABELS[kind])
    assert_same(loaded := reopen(graph), graph)
    assert all(label in loaded for label in graph.labels)
    assert "stranger" not in loaded
    result = nbpr.pagerank(loaded, personalization={graph.labels[5]: 1}, tol=1e-10)
    assert_certified(result, dense_solve(edges, personalization=np.arange(N) == 5), 1e-10)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("n", [30, N])
def test_each_kind_of_weight(reopen, n, kind, directed):
    _, sources, targets, given = random_edges(n, 6 * n, weighted=True)
    graph = nbpr.Graph.from_edges(sources, targets, WEIGHTS[kind](given), n=n, directed=directed)
    assert_same(loaded := reopen(graph), graph)
    edges = Edges(n, *graph._arcs("a test"))
    assert_certified(nbpr.pagerank(loaded, tol=1e-10), dense_solve(edges), 1e-10)
    local = nbpr.pagerank_local(loaded, {3}, epsilon=1e-9)
    truth = dense_solve(edges, personalization=np.arange(n) == 3)
    assert l1(np.bincount(local.vertices, local.scores, n), truth) <= local.error_bound < 1e-4


@pytest.mark.parametrize("n", [0, 3, 3000])
def test_a_graph_with_no_edges(reopen, n):
    graph = nbpr.Graph.from_edges([], [], labels=[f"v{k}" for k in range(n)])
    assert_same(loaded := reopen(graph), graph)
    assert nbpr.pagerank(loaded).scores == pytest.approx(np.ones(n) / max(n, 1))


def test_the_sides_are_kept(reopen):
    loaded = reopen(nbpr.Graph.from_biadjacency(np.array([[1, 0, 2], [0, 3, 4]])))
    assert [*loaded.side("row")] == [("row", 0), ("row", 1)]
    assert len(loaded.side("column")) == 3


@pytest.mark.parametrize("label", [1.5, None, b"a", True, (1, 2), ("a", "b", "c"), frozenset()])
def test_other_labels_are_refused_by_name(tmp_path, label):
    graph = nbpr.Graph.from_edges([0], [1], labels=["a", label])
    with pytest.raises(ValueError, match=f"a {type(label).__name__}, cannot be saved"):
        graph.save(tmp_path / "graph")
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize("variant", ON_CPU)
def test_every_variant_runs_on_mapped_edges(tmp_path, variant):
    edges = random_edges(N, 6 * N, weighted=True)
    edges.graph().save(tmp_path / "graph")
    result = nbpr.pagerank(nbpr.load(tmp_path / "graph"), variant=variant, tol=1e-9)
    assert_certified(result, dense_solve(edges), 1e-9)


def test_every_kind_of_query_runs_on_mapped_edges(reopen):
    edges = random_edges(N, 6 * N, weighted=True)
    graph, loaded = edges.graph(), reopen(edges.graph())
    truths = [dense_solve(edges, personalization=np.arange(N) == seed) for seed in range(9)]
    for result, truth in zip(nbpr.pagerank_many(loaded, np.eye(9, N)), truths, strict=True):
        assert_certified(result, truth, 1e-6)
    for options in {"rtol": 1e-6}, {"reduce": ("identical", "chains"), "variant": "barrier"}:
        assert_certified(nbpr.pagerank(loaded, **options), dense_solve(edges), 1e-6)
    rows = [nbpr.top_k_matrix(each, 3).to_scipy().toarray() for each in (graph, loaded)]
    assert np.array_equal(*rows)
    for kind in "walk", "symmetric", "average":
        found = [nbpr.propagate(g, np.eye(N, 9), normalization=kind) for g in (graph, loaded)]
        assert np.allclose(found[0].values, found[1].values, atol=2e-6)


@pytest.mark.parametrize("kind", ["positions", "text", "pairs"])
def test_it_can_be_edited_pickled_and_saved_again(reopen, kind):
    edges = random_edges(N, 6 * N, weighted=True)
    graph = nbpr.Graph.from_edges(*edges[1:], n=N, labels=LABELS[kind])
    loaded, names = reopen(graph), graph.labels
    assert_same(pickle.loads(pickle.dumps(loaded)), graph)
    assert_same(reopen(loaded), graph)
    edit = {"add": [(names[1], names[2], 3), (names[7], "new")], "remove_vertices": [names[9]]}
    edited = loaded.edit(**edit)
    truth = dense_solve(Edges(N, *graph.edit(**edit).edges()))
    for each in edited, reopen(edited, "edited.nbpr"):
        assert_same(each, graph.edit(**edit))
        assert_certified(nbpr.pagerank(each, tol=1e-10), truth, 1e-10)
        assert "new" in nbpr.pagerank_local(each, {names[7]}).to_dict()


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_solve_and_a_local_query_set_nothing_up(tmp_path, monkeypatch, caplog, threads):
    edges = web_edges()
    nbpr.storage.save(edges.graph, tmp_path / "graph", threads=3)
    for module, name in (matrix, "sort_rows"), (linking, "transposed"):
        monkeypatch.setattr(module, name, lambda *_, name=name: pytest.fail(f"{name} ran"))
    loaded = nbpr.load(tmp_path / "graph")
    caplog.set_level(logging.DEBUG, "nbpr")
    result = nbpr.pagerank(loaded, tol=1e-10, threads=threads)
    assert_certified(result, pushed_solve(edges), 1e-10)
    assert nbpr.pagerank_local(loaded, {1}).top(1)


def test_default_threads_give_the_same_bits_after_saving(tmp_path, monkeypatch):
    """The graph would occupy three threads, but its core only one."""
    monkeypatch.setattr(cpus, "usable_cpus", lambda: 8)
    rng = np.random.default_rng(0)
    sources, targets = rng.integers(0, [[4000], [40_000]], (2, 300_000))
    graph = nbpr.Graph.from_edges(sources, targets)
    graph.save(tmp_path / "graph")
    saved, original = nbpr.pagerank(nbpr.load(tmp_path / "graph")), nbpr.pagerank(graph)
    assert saved.scores.tobytes() == original.scores.tobytes()


def test_more_threads_than_it_was_saved_for(tmp_path):
    edges = web_edges()
    nbpr.storage.save(edges.graph, tmp_path / "graph", threads=1)
    result = nbpr.pagerank(nbpr.load(tmp_path / "graph"), tol=1e-10, threads=3)
    assert_certified(result, pushed_solve(edges), 1e-10)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_room_that_is_asked_for_is_about_what_is_used(tmp_path, weighted):
    (graph := random_edges(20_000, 200_000, weighted=weighted).graph()).save(tmp_path / "graph")
    with zipfile.ZipFile(tmp_path / "graph") as archive:
        used = sum(m.file_size for m in archive.infolist() if m.filename.startswith("cache/"))
    assert 0.5 < used / cache.estimated_size(graph) < 1.6


def test_numpy_alone_reads_it_as_the_manual_says(tmp_path):
    edges = random_edges(N, 6 * N)._replace(weights=np.arange(1.0, 6 * N + 1))
    nbpr.Graph.from_edges(*edges[1:], labels=range(5, N + 5)).save(tmp_path / "graph")
    with np.load(tmp_path / "graph", allow_pickle=False) as arrays:
        facts, sources = json.loads(arrays["nbpr.json"]), arrays["sources"]
        weights = arrays["weights"] * arrays["units"][sources]
        found = scipy.sparse.csc_array((weights, sources, arrays["offsets"]), shape=(N, N))
        assert arrays["labels0"].tolist() == [*range(5, N + 5)]
    assert (facts["version"], facts["n"], facts["weights"]) == (1, N, "in units")
    given = scipy.sparse.coo_array((edges.weights, edges[1:3]), shape=(N, N))
    assert np.array_equal(found.toarray(), given.toarray())


def test_the_same_graph_gives_the_same_bytes(tmp_path):
    for name in "ab":
        np.full(10**6, ord(name))
        web_edges().graph().save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.parametrize("start", range(9))
def test_the_checksum_is_zlibs(monkeypatch, start):
    monkeypatch.setattr(checksum, "_FEWEST_BYTES", 8 * 400)
    monkeypatch.setattr(checksum, "_MOST_WORDS", 4096)
    data = np.random.default_rng(start).integers(0, 256, 200_000, np.uint8)
    for end in 3300, 18_783, 18_784 + start, 18_800, 100_001, 200_000:
        assert checksum.crc32(data[start:end]) == zlib.crc32(data[start:end])
