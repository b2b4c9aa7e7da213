"""Where NetworkX's own reading of a graph, or its dispatch, decides what is right."""

import networkx as nx
import pandas as pd
import pytest

import nbpr
from tests.oracles import l1, random_edges
from tests.processes import run_python

VIEWS = {
    "undirected": lambda G: G.to_undirected(as_view=True),
    "directed": lambda G: G.to_directed(as_view=True),
    "reversed": lambda G: G.reverse(copy=False) if G.is_directed() else G,
    "subgraph": lambda G: G.subgraph([7, 2, 9, 4]),
    "restricted": lambda G: nx.restricted_view(G, [3], []),
    "one-sided": lambda G: nx.subgraph_view(G, filter_edge=lambda u, v, *_: (u + 2 * v) % 3 > 0),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", ["weight", None])
def test_every_view_of_every_view_agrees_with_networkx(kind, weight):
    G = kind()
    G.add_weighted_edges_from(
        zip(*(part.tolist() for part in random_edges(12, 90, 1, True)[1:]), strict=True)
    )
    for inner in VIEWS:
        for outer in VIEWS:
            view = VIEWS[outer](VIEWS[inner](G))
            theirs = nx.pagerank(view, weight=weight, tol=1e-12, max_iter=999, backend="networkx")
            ours = nx.pagerank(view, weight=weight, backend="nbpr")
            assert list(ours) == list(theirs)
            assert l1([*ours.values()], [*theirs.values()]) < 1e-6, (inner, outer)


def test_an_undirected_view_whose_two_directions_differ():
    D = nx.DiGraph()
    D.add_weighted_edges_from([(0, 1, 1), (1, 0, 9), (1, 2, 1)])
    scores = nx.pagerank(D.to_undirected(as_view=True), backend="nbpr")
    assert [round(score, 4) for score in scores.values()] == [0.2568, 0.4865, 0.2568]


@pytest.mark.parametrize("name", ["personalization", "dangling", "nstart"])
def test_a_series_that_repeats_a_label_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} names 0 more than once"):
        nx.pagerank(nx.path_graph(3), backend="nbpr", **{name: pd.Series([1, 2], [0, 0])})


def test_a_set_of_seeds_and_an_earlier_result():
    G, earlier = nx.path_graph(4), nbpr.pagerank(nbpr.Graph.from_edges([0], [1]))
    theirs = nx.pagerank(G, personalization={1: 1}, tol=1e-12, max_iter=999, backend="networkx")
    ours = nx.pagerank(G, personalization={1, "stranger"}, nstart=earlier, backend="nbpr")
    assert l1([*ours.values()], [*theirs.values()]) < 1e-6


def test_by_priority_what_nbpr_cannot_take_is_left_to_networkx():
    script = """
        import warnings, networkx as nx
        G = nx.DiGraph([(0, 1, {"weight": -1e-17}), (0, 2), (1, 2), (2, 0)])
        calls = [(G, {}), (nx.cycle_graph(3), {"alpha": 1.01}), (G, {"weight": None})]
        for graph, keywords in calls:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                scores = nx.pagerank(graph, **keywords)
            same = scores == nx.pagerank(graph, backend="networkx", **keywords)
            print(same, [warning.filename for warning in caught])
        try:
            nx.pagerank(G, backend="nbpr")
        except ValueError as error:
            print("clipping" in str(error))
    """
    lines = run_python(script, NETWORKX_BACKEND_PRIORITY="nbpr").splitlines()
    assert lines == ["True ['<string>']", "True ['<string>']", "False []", "True"]


def test_at_alpha_1_the_further_iterate_is_returned():
    G = nx.lollipop_graph(10, 10)
    truth = [degree / (2 * len(G.edges)) for _, degree in G.degree]
    options = {"alpha": 1, "tol": 1e-3, "max_iter": 150}
    with pytest.warns(RuntimeWarning, match="could not certify"):
        ours = nx.pagerank(G, backend="nbpr", **options)
    theirs = nx.pagerank(G, backend="networkx", **options)
    assert l1([*ours.values()], truth) < 0.9 * l1([*theirs.values()], truth)
