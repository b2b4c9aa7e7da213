import networkx as nx
import numpy as np
import pytest

import nbpr
from nbpr.graph.components import strong_components


@pytest.mark.parametrize("seed", range(10))
def test_components_are_those_of_networkx_in_topological_order(seed):
    sources, targets = np.random.default_rng(seed).integers(0, 300, (2, 300 + 30 * seed))
    offsets, members = strong_components(nbpr.Graph.from_edges(sources, targets, n=300)._links)
    reference = nx.empty_graph(300, nx.DiGraph)
    reference.add_edges_from(zip(sources, targets, strict=True))
    found = set(map(frozenset, np.split(members, offsets[1:-1])))
    assert found == set(map(frozenset, nx.strongly_connected_components(reference)))
    labels = np.arange(len(found)).repeat(np.diff(offsets))[members.argsort()]
    assert (labels[sources] <= labels[targets]).all()
