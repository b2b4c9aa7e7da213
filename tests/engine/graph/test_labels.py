"""However labels are held, they behave as a tuple and a dict of them would."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import nbpr
import pr_adapters.tables
from nbpr.base.edited_labels import EditedLabels, edit_labels, positions_in
from nbpr.base.labels import IntegerLabels, ObjectLabels, PositionLabels
from nbpr.graph.text_labels import TextLabels

N = 3000
TEXTS = ["", "é", "\0", *(f"p{k}" for k in range(N - 3))]
INTEGERS = [2**63 - 1, -(2**63) + 1, *range(N - 3, -1, -1)]
KINDS = {
    "positions": lambda: PositionLabels(N),
    "integers": lambda: IntegerLabels(np.array(INTEGERS)),
    "text": lambda: TextLabels(np.zeros(1, np.int64), bytearray()).like(TEXTS),
    "objects": lambda: ObjectLabels(tuple((k, "x") for k in range(N))),
}
ODD = [7.0, 7.5, True, np.uint8(9), Decimal(3), 4 + 0j, "7", b"p1", np.str_("p1"), "\ud800", None]
ODD += [-1, -(2**63), 2**64 + 5, np.nan, np.inf, (5, "x"), np.datetime64(5, "ns")]


def assert_holds(labels, expected):
    place = {label: at for at, label in enumerate(expected)}
    asked = [*expected[::7], *ODD, *TEXTS[:9], *INTEGERS[:9]]
    assert labels.lookup(asked).tolist() == [place.get(label, -1) for label in asked]
    assert labels.lookup(np.arange(-2, 50)).tolist() == [place.get(k, -1) for k in range(-2, 50)]
    assert (list(labels), labels[-1]) == (expected, expected[-1])
    assert list(pickle.loads(pickle.dumps(labels))) == expected
    with pytest.raises(ValueError, match="seeds must hold labels: unhashable"):
        labels.find_all("seeds", [[1]])


@pytest.mark.parametrize("kind", KINDS)
def test_through_edits_and_merges(kind):
    rng, labels = np.random.default_rng(0), KINDS[kind]()
    expected, versions = list(labels), [labels]
    for step in range(30):
        assert_holds(labels, expected)
        removed = np.unique([*rng.integers(0, len(labels), 3), len(labels) - 1])
        added = [expected[removed[0]], f"new {step}" if kind == "text" else N + step]
        expected = [label for at, label in enumerate(expected) if at not in removed] + added
        versions.append(labels := edit_labels(labels, removed, added))
        place = {label: at for at, label in enumerate(expected)}
        for earlier in versions[-1:-9:-3]:
            assert positions_in(labels, earlier).tolist() == [place.get(x, -1) for x in earlier]
    assert versions[5].base is versions[0]
    [merged] = [each for each in versions[1:] if not isinstance(each, EditedLabels)]
    assert type(merged) is (IntegerLabels if kind == "positions" else type(versions[0]))


@pytest.mark.parametrize(("names", "held"), [(TEXTS, TextLabels), (INTEGERS, IntegerLabels)])
def test_a_table_makes_no_object_for_each_vertex(names, held):
    table = pa.table({"source": names, "target": [names[1]] * N})
    graph = pr_adapters.tables.prepare(table).graph
    result = nbpr.pagerank(graph.edit(remove_vertices=[names[5]]), personalization={names[2]})
    assert [label for label, _ in result.top(2)] == [names[1], names[2]]
    assert (type(graph._labels), "plain" in vars(graph._labels)) == (held, False)
    assert graph.labels == tuple(sorted(names))


@pytest.mark.parametrize(
    "labels", [np.array([2**64 - 1, 3], np.uint64), np.array([-(2**63), 3]), pd.Series([9, 3])]
)
def test_any_array_of_integers(labels):
    graph = nbpr.Graph.from_edges([0], [1], labels=labels)
    assert graph.labels == tuple(labels.tolist())
    assert nbpr.pagerank_local(graph, {graph.labels[0]}).vertices.tolist() == [0, 1]


def test_integers_must_be_distinct():
    with pytest.raises(ValueError, match="but 4 appears 2 times"):
        nbpr.Graph.from_edges([0], [1], labels=np.array([4, 1, 4]))
