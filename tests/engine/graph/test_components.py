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


@pytest.mark.parametrize("seed", range(3))
def test_wide_levels_are_sorted_by_the_length_of_their_rows(seed):
    """Five layers of 1,000 vertices, with some cycles of two within them."""
    rng, n = np.random.default_rng(seed), 5000
    forward, pairs = rng.integers(0, 4000, 12_000), 2 * rng.integers(0, n // 2, 200)
    sources = np.concatenate([forward, pairs, pairs + 1])
    targets = np.concatenate([rng.integers(forward // 1000 * 1000 + 1000, n), pairs + 1, pairs])
    offsets, members = strong_components(nbpr.Graph.from_edges(sources, targets, n=n)._links)
    assert sorted(members) == [*range(n)]

    # Level 0 is for the vertices with no in-edge, so one more of those feeds all the others.
    arcs = [*zip(sources, targets, strict=True), *((n, target) for target in targets)]
    reference = nx.condensation(nx.DiGraph(arcs))
    degrees, keys = np.bincount(targets, minlength=n + 1), {}
    for level, generation in enumerate(nx.topological_generations(reference)):
        for own in (reference.nodes[each]["members"] for each in generation):
            keys[frozenset(own)] = level, degrees[min(own)] * (len(own) == 1)
    found = [frozenset(own) for own in np.split(members, offsets[1:-1]) if own[0] in sources]
    assert [keys[own] for own in found] == sorted(keys[own] for own in found)
