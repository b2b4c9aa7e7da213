"""What each release pickled or saved opens, whole, and ranks rightly."""

import functools
import pickle

import networkx as nx
import numpy as np
import pytest

import nbpr
import pr_adapters.graphblas
import pr_adapters.igraph
import pr_adapters.tables
from tests.oracles import Edges, assert_certified, dense_solve, l1
from tests.released.sample import EDGES, LABELS, SAVED, SEED
from tests.released.test_interface import RELEASES

SEEDED = dense_solve(EDGES, personalization=[SEED.get(label, 0) for label in LABELS])


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request):
    return lambda name: pickle.loads((request.param / f"{name}.pickle").read_bytes())


def test_a_graph(path, stored):
    graph = stored("graph")
    assert (graph.n, graph.m, graph.directed, list(graph.labels)) == (5, 7, True, LABELS)
    assert_certified(nbpr.pagerank(graph, personalization=SEED, tol=1e-10), SEEDED, 1e-10)


@pytest.mark.parametrize("release", RELEASES[:2], ids=lambda folder: folder.name)
@pytest.mark.parametrize("is_saved", [False, True])
def test_a_graph_of_version_1_refuses_what_needs_its_weights_scale(tmp_path, release, is_saved):
    graph = pickle.loads((release / "graph.pickle").read_bytes()).edit(remove_vertices=LABELS[-1:])
    graph.save(tmp_path / "graph")
    graph = nbpr.load(tmp_path / "graph") if is_saved else pickle.loads(pickle.dumps(graph))
    kept = np.maximum(EDGES.sources, EDGES.targets) < 4
    rest = Edges(4, *(np.asarray(column)[kept] for column in EDGES[1:]))
    assert_certified(nbpr.pagerank(graph, tol=1e-10), dense_solve(rest), 1e-10)
    adding = functools.partial(graph.edit, add=[LABELS[:2]])
    totals = [functools.partial(getattr, graph, name) for name in ("in_weights", "out_weights")]
    for needy in (graph.edges, graph.to_scipy, graph.reversed, adding, *totals):
        with pytest.raises(ValueError, match="needs the scale of the graph's weights"):
            needy()


def test_a_graph_of_version_1_without_weights_takes_pairs_alone():
    arrays = np.array([0, 0, 1]), np.zeros(1, np.uint32), np.empty(0), np.array([1.0, 0.0])
    graph = nbpr.graph._unpickle_v1(arrays, 1, ("a", "b"), 1, True).reversed()
    assert graph.edit(add=[("b", "b")]).to_scipy().toarray().tolist() == [[0, 0], [1, 1]]
    with pytest.raises(ValueError, match="needs the scale"):
        graph.edit(add=[("b", "b", 1)])


def test_a_result(stored):
    result = stored("result")
    assert_certified(result, SEEDED, 1e-10)
    assert (result.variant, list(result.to_dict())) == ("auto", LABELS)
    assert result.top(1)[0][0] == LABELS[SEEDED.argmax()]
    assert result.top_is_certain(1)
    assert result.relative_bound == float("inf")


def each_stored(name):
    """For what the first release did not have."""
    paths = [path for release in RELEASES for path in release.glob(f"{name}.pickle")]
    assert paths
    return [pickle.loads(path.read_bytes()) for path in paths]


def test_a_local_result():
    for local in each_stored("local_result"):
        assert (local.vertices.tolist(), list(local.to_dict())) == ([0, 1, 2, 3, 4], LABELS)
        assert l1(local.scores, SEEDED) <= local.error_bound < 1e-10
        assert local.top(1, exclude=["ant"])[0][0] == LABELS[1 + SEEDED[1:].argmax()]
        assert local.top_is_certain(2, ordered=True)


def test_a_local_result_with_few_labels():
    for local in each_stored("few_labels"):
        assert l1([local[label] for label in LABELS], SEEDED) <= local.error_bound < 1e-10
        assert local[7] == 0


def test_a_vertex_set():
    for chosen in each_stored("vertex_set"):
        assert dict(nbpr.pagerank(SAVED["text"]()).top(among=chosen)).keys() == {"dog", "eel"}


def test_a_propagation_and_contributions():
    for found in each_stored("propagation"):
        assert l1(found.values / found.values.sum(), SEEDED) < 1e-10
    for found in each_stored("contributions"):
        assert abs(found["dog"] - SEEDED[2]) <= found.error_bound <= 1e-11


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_graph(name):
    graph, paths = SAVED[name](), [release / f"{name}.nbpr" for release in RELEASES[2:]]
    assert paths
    for stored in [*map(nbpr.load, paths), *each_stored("two_sided") * (name == "pairs")]:
        assert (repr(stored), [*stored.labels]) == (repr(graph), [*graph.labels])
        assert all(map(np.array_equal, stored.edges(), graph.edges()))
        truth = dense_solve(Edges(graph.n, *graph._arcs("a test")))
        assert_certified(nbpr.pagerank(stored, tol=1e-10), truth, 1e-10)


def test_top_rows():
    best_two = SEEDED * (sorted(SEEDED)[-2] <= SEEDED)
    for rows in each_stored("top_rows"):
        assert l1(rows.to_scipy().toarray(), [[0, 0, 0, 0, 1], best_two]) < 1e-10
        assert rows.error_bounds.max() < 1e-10


def test_a_failure_to_converge(stored):
    error = stored("not_converged")
    assert isinstance(error, nbpr.NotConverged)
    assert "max_iter=2" in str(error)
    assert (error.result.converged, error.result.iterations) == (False, 2)
    assert l1(error.result.scores, dense_solve(EDGES)) <= error.result.error_bound


def test_a_networkx_snapshot(stored):
    scores = nx.pagerank(stored("networkx"), personalization=SEED, weight="cost", tol=1e-10)
    assert list(scores) == LABELS
    assert l1(list(scores.values()), SEEDED) <= 1e-10


def test_an_igraph_snapshot(stored):
    rank = pr_adapters.igraph.personalized_pagerank
    assert l1(rank(stored("igraph"), reset_vertices="dog", weights="cost"), SEEDED) <= 1e-10


def test_a_graphblas_snapshot(stored):
    snapshot = stored("graphblas")
    pytest.importorskip("graphblas")
    scores = pr_adapters.graphblas.pagerank(snapshot, personalization={3: 1}, tol=1e-10)
    assert l1(scores.to_dense(), SEEDED) <= 1e-10


@pytest.mark.parametrize(("name", "kind"), [("pandas", "DataFrame"), ("arrow", "Table")])
def test_a_table_snapshot(stored, name, kind):
    table = pr_adapters.tables.pagerank(stored(name), personalization=SEED, tol=1e-10)
    assert type(table).__name__ == kind
    assert list(map(str, table["node"])) == LABELS
    assert l1(table["score"].to_numpy(), SEEDED) <= 1e-10
