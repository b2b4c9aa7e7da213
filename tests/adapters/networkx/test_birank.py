"""``bipartite.birank`` against NetworkX's own."""

import networkx as nx
import numpy as np
import pytest

pytestmark = pytest.mark.skipif(not hasattr(nx.bipartite, "birank"), reason="NetworkX is too old")


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"top_personalization": {0: 2, 3: 1}},
        {"top_personalization": {0: 2}, "bottom_personalization": {"b4": 5}, "weight": None},
        {"bottom_personalization": {"b1": 1}, "alpha": 0.9, "beta": 0.3},
        {"top_personalization": {1: 1}, "alpha": 0, "beta": 0.5},
    ],
)
def test_the_same_scores(kind, options):
    rows = np.random.default_rng(0).integers([0, 0, 1], [12, 20, 6], (90, 3)).tolist()
    (G := kind()).add_weighted_edges_from((f"b{b}", a, weight) for a, b, weight in rows)
    G.add_nodes_from([12, "alone"])
    ours, theirs = (
        nx.bipartite.birank(G, range(13), tol=1e-11, max_iter=900, backend=backend, **options)
        for backend in ("nbpr", "networkx")
    )
    assert [*ours] == [*theirs]
    assert sum(abs(ours[node] - theirs[node]) for node in G) < 1e-8


def test_a_set_of_seeds_weighs_each_alike():
    G = nx.path_graph(6)
    ours = nx.bipartite.birank(G, [0, 2, 4], top_personalization={0, 2}, backend="nbpr")
    seeds = {"top_personalization": {0: 1, 2: 1}, "tol": 1e-10}
    assert ours == pytest.approx(
        nx.bipartite.birank(G, [0, 2, 4], **seeds, backend="networkx"), abs=1e-5
    )
