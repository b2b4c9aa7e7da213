"""A graph as a plain list of edges, and random edits to make on both it and the real one."""

from typing import NamedTuple

import numpy as np

import nbpr
from tests.oracles import Edges


class Model(NamedTuple):
    labels: list
    edges: list
    """Of (source, target, weight), by label."""
    directed: bool

    def edit(self, add=(), remove=(), add_vertices=(), remove_vertices=()):
        pairs = {*remove, *(() if self.directed else (pair[::-1] for pair in remove))}
        gone, added = set(remove_vertices), [(*edge, 1.0)[:3] for edge in add]
        kept = [edge for edge in self.edges if edge[:2] not in pairs and gone.isdisjoint(edge[:2])]
        labels = [label for label in self.labels if label not in gone]
        labels += [*add_vertices, *(end for edge in added for end in edge[:2])]
        return Model([*dict.fromkeys(labels)], kept + added, self.directed)

    def triples(self):
        place = {label: at for at, label in enumerate(self.labels)}
        return [(place[source], place[target], weight) for source, target, weight in self.edges]

    def arcs(self):
        triples = self.triples()
        triples += [] if self.directed else [(t, s, w) for s, t, w in triples if s != t]
        sources, targets, weights = np.reshape(triples, (-1, 3)).T
        return Edges(len(self.labels), sources.astype(int), targets.astype(int), weights)

    def graph(self, weighted=True, hold=list):
        sources, targets, weights = np.reshape(self.triples(), (-1, 3)).T
        given = {"labels": hold(self.labels), "directed": self.directed}
        return nbpr.Graph.from_edges(sources, targets, weights if weighted else None, **given)

    def assert_is(self, graph):
        sources, targets, weights = graph.edges()
        weights = np.ones(len(sources)) if weights is None else weights
        triples = self.triples()
        triples = triples if self.directed else [(*sorted(e[:2]), e[2]) for e in triples]
        assert sorted(zip(sources, targets, weights, strict=True)) == sorted(triples)
        assert (list(graph.labels), graph.m) == (self.labels, len(triples))


def random_edit(rng, model, new_label, new_weight, most=4):
    """The keywords of an edit. ``new_weight`` gives a tuple, which is empty for a pair."""

    def some(items):
        count = rng.integers(most) * (rng.random() < 0.6) if items else 0
        return [items[at] for at in rng.integers(0, len(items) or 1, count)]

    gone = some(model.labels) if rng.random() < 0.4 else []
    # Among these are self-loops, parallel edges, new vertices, and ones that come back at once.
    ends = [*some(model.labels), *some(model.labels), *gone[:1], new_label()]
    pairs = [(source, ends[rng.integers(len(ends))]) for source in some(ends)]
    pairs += [edge[:2] for edge in some(model.edges)]
    emptied = some(model.labels)[:1]
    remove = [*some(model.edges), *(edge for edge in model.edges if edge[0] in emptied)]
    return {
        "add": [(*pair, *new_weight()) for pair in pairs],
        "remove": [edge[:2] for edge in remove],
        "add_vertices": some([new_label(), *model.labels[:1]]),
        "remove_vertices": gone,
    }
