"""Subsets, unknown labels, filtered rows and two-sided graphs."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import nbpr
from tests.oracles import assert_certified, dense_solve, l1, random_edges

N = 600
EDGES = random_edges(N, 5 * N, weighted=True)
LABELS = [f"v{k}" for k in range(N)]
GRAPH = nbpr.Graph.from_edges(*EDGES[1:], labels=LABELS)
SEED = LABELS[np.bincount(EDGES.sources).argmax()]
RESULTS = {
    "whole": nbpr.pagerank(GRAPH, personalization={SEED}, tol=1e-11),
    "local": nbpr.pagerank_local(GRAPH, {SEED}, epsilon=1e-3),
}


def forms_of(positions):
    labels, mask = [LABELS[k] for k in positions], np.isin(np.arange(N), positions)
    plain = [labels, mask, mask.tolist(), pd.Series(labels), pd.Series(mask, LABELS)[::-1]]
    plain.append(pd.Series(0.5, labels))
    return [*plain, *map(GRAPH.subset, plain), pickle.loads(pickle.dumps(GRAPH.subset(mask)))]


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("count", [1, 2, 200])
def test_each_form_of_a_set_filters_as_a_loop_would(kind, count):
    result, positions = RESULTS[kind], np.random.default_rng(count).choice(N, count, replace=False)
    ranking, chosen = result.top(N), {LABELS[k] for k in positions}
    inside = [row for row in ranking if row[0] in chosen]
    outside = [row for row in ranking if row[0] not in chosen]
    for form in forms_of(positions):
        assert (result.top(9, among=form), result.top(9, exclude=form)) == (inside[:9], outside[:9])
        assert result.top(among=form, exclude=form) == []
        assert result.top_is_certain(1, among=form) == result.top_is_certain(1, among=chosen)


def test_a_subset_is_a_set_of_labels():
    chosen = GRAPH.subset(["v9", "v2", "v9", "gone"], missing="ignore")
    assert (len(chosen), [*chosen], chosen) == (2, ["v2", "v9"], {"v2", "v9"})
    assert chosen | {"x"} == {"v2", "v9", "x"}
    everything = GRAPH.subset(LABELS)
    assert ("v2" in chosen, "v3" in chosen, "gone" in everything) == (True, False, False)


def test_a_subset_as_seeds():
    chosen = GRAPH.subset(mask := np.arange(N) % 7 == 0)
    truth = dense_solve(EDGES, personalization=mask)
    assert_certified(nbpr.pagerank(GRAPH, personalization=chosen), truth, 1e-6)
    assert_certified(next(nbpr.pagerank_many(GRAPH, [chosen])), truth, 1e-6)
    local = nbpr.pagerank_local(GRAPH, chosen, epsilon=1e-9)
    assert l1([local[label] for label in LABELS], truth) <= local.error_bound < 1e-4
    rows = [nbpr.top_k_matrix(GRAPH, 2, seeds=seeds).indices for seeds in (chosen, [*chosen])]
    assert np.array_equal(*rows)


def test_on_an_edited_graph_a_subset_means_the_same_labels():
    chosen = GRAPH.subset(["v0", "v5", "v300"])
    edited = GRAPH.edit(remove_vertices=["v0", "v1"], add=[("new", "v5")])
    again = edited.edit(add=[("v5", "v0")])
    assert dict(nbpr.pagerank(edited).top(among=chosen)).keys() == {"v5", "v300"}
    assert dict(nbpr.pagerank(again).top(among=chosen)).keys() == chosen
    with pytest.raises(ValueError, match="'v0'"):
        nbpr.pagerank(edited, personalization=chosen)
    found = nbpr.pagerank(edited, personalization=chosen, missing="ignore").scores
    assert l1(found, nbpr.pagerank(edited, personalization={"v5", "v300"}).scores) < 2e-6


def test_truth_values_are_a_mask_and_not_the_labels_0_and_1():
    result = nbpr.pagerank(nbpr.Graph.from_edges([0, 1], [1, 2]))
    assert [label for label, _ in result.top(among=[False, False, True])] == [2]
    assert [label for label, _ in result.top(exclude=pd.Series({2: 1.0, 1: 1.0}))] == [0]
    with pytest.raises(ValueError, match="mask of 2 for 3"):
        result.top(among=[False, True])


@pytest.mark.parametrize(
    ("series", "named"),
    [
        (pd.Series({3: 1.0, 200: 1.0}), [3]),
        (pd.Series({5: 1.0, 7: 2.0}), [5, 7]),
        (pd.Series({5: 300, 200: 400}), [5]),
        (pd.Series([0.25, 0.75]), [0, 1]),
        (pd.Series([4, 200, None]).dropna(), [4]),
        (pd.Series([4, 200], [1, 3], name="id"), [4]),
        (pd.Series([4, 6], ["a", "b"]), [4, 6]),
        (pd.Series({5: 1, 200: 2}), None),
        (pd.Series([5, 5, 200]).value_counts(), [5]),
        (pd.Series([4.0, 6.0], [1, 3], name="id or weight"), None),
    ],
)
def test_a_series_names_integer_labels_by_its_index_or_its_values(series, named):
    graph = nbpr.Graph.from_edges(np.arange(9), np.arange(1, 10))
    if named is None:
        with pytest.raises(ValueError, match="could both be the labels"):
            graph.subset(series, missing="ignore")
    else:
        assert [*graph.subset(series, missing="ignore")] == named
        left = graph.edit(remove_vertices=series, missing="ignore").labels
        assert [*left] == [label for label in range(10) if label not in named]


def test_labels_and_scores_by_subscript():
    assert ("v1" in GRAPH, 1 in GRAPH, [] in GRAPH) == (True, False, False)
    for result in RESULTS.values():
        scores = result.to_dict()
        assert [result[label] for label in LABELS] == [scores.get(label, 0) for label in LABELS]
        with pytest.raises(KeyError, match="gone"):
            result["gone"]
        with pytest.raises(TypeError, match="not iterable"):
            iter(result)
    assert len(scores) < N


@pytest.mark.parametrize(
    "solve",
    [
        lambda seeds, **more: nbpr.pagerank(GRAPH, personalization=seeds, **more),
        lambda seeds, **more: next(nbpr.pagerank_many(GRAPH, [seeds], **more)),
        lambda seeds, **more: nbpr.pagerank_local(GRAPH, seeds, **more),
    ],
    ids=["one", "many", "local"],
)
def test_unknown_seeds(solve):
    seeds = {"v1": 1, "v2": 3}
    assert solve(seeds | {"gone": 9}, missing="ignore").to_dict() == solve(seeds).to_dict()
    with pytest.raises(ValueError, match="'gone'"):
        solve(seeds | {"gone": 9})
    with pytest.raises(ValueError, match="names no vertex"):
        solve({"gone": 1}, missing="ignore")
    with pytest.raises(ValueError, match="missing must be"):
        solve(seeds, missing="skip")


def test_a_data_frame_of_queries_is_refused_as_one():
    with pytest.raises(ValueError, match="not a data frame"):
        next(nbpr.pagerank_many(GRAPH, pd.DataFrame(np.eye(N, 2), LABELS)))


@pytest.mark.parametrize("among", [None, LABELS[::3], []])
@pytest.mark.parametrize("exclude_neighbours", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_filtered_rows_are_a_loop_over_local_queries(threads, exclude_neighbours, among):
    filters = {"among": among, "exclude_neighbours": exclude_neighbours}
    rows = nbpr.top_k_matrix(GRAPH, 5, seeds=LABELS[:80], epsilon=1e-4, threads=threads, **filters)
    for seed in range(80):
        near = [seed, *EDGES.targets[EDGES.sources == seed]] * exclude_neighbours
        local = nbpr.pagerank_local(GRAPH, {LABELS[seed]}, epsilon=1e-4)
        own = slice(*rows.indptr[seed : seed + 2])
        found = [(LABELS[v], s) for v, s in zip(rows.indices[own], rows.scores[own], strict=True)]
        assert found == local.top(5, among=among, exclude=[LABELS[v] for v in near])


def test_a_pickled_local_result_keeps_only_the_labels_that_it_touched():
    ring = np.arange(50_000)
    graph = nbpr.Graph.from_edges(ring, np.roll(ring, -1), labels=[f"page {k}" for k in ring])
    local = nbpr.pagerank_local(graph, {"page 7"})
    content = pickle.dumps(local)
    assert len(content) < 100 * len(local.vertices)
    for copy in pickle.loads(content), pickle.loads(pickle.dumps(pickle.loads(content))):
        assert (copy.to_dict(), copy["page 3"]) == (local.to_dict(), 0)
        for among in ["page 9", "page 3"], graph.subset(["page 9", "page 3"]):
            assert copy.top(among=among) == [("page 9", local["page 9"])]
            assert not copy.top_is_certain(2, among=among)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_a_rectangular_matrix_ranks_as_in_networkx(path, form):
    ratings = np.random.default_rng(0).integers(0, 6, (9, 14)) * (np.arange(14) % 5 > 0)
    graph = nbpr.Graph.from_biadjacency(form(ratings))
    G = nx.bipartite.from_biadjacency_matrix(scipy.sparse.csr_array(ratings))
    truth = nx.pagerank(G, tol=1e-15, max_iter=1000, backend="networkx")
    assert l1(nbpr.pagerank(graph, tol=1e-11).scores, [truth[v] for v in range(23)]) < 1e-10
    assert [*graph.labels] == [*graph.side("row"), *graph.side("column")]
    assert [*graph.side("column")] == [("column", j) for j in range(14)]
    edited = graph.edit(add=[(("row", 9), ("column", 0))], remove_vertices=[("row", 0)])
    assert edited.side("row") == {("row", i) for i in range(1, 10)}
    assert pickle.loads(pickle.dumps(edited)).side("row") == edited.side("row")
    with pytest.raises(ValueError, match="its sides are 'row', 'column'"):
        graph.side("user")
