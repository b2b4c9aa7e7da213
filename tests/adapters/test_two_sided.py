"""Tables of users and items rank as NetworkX ranks the same graph with prefixed ids."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nbpr
from pr_adapters import tables
from pr_adapters.files import ReadingWarning, read
from tests.adapters.files.samples import assert_like_networkx, assert_scores

USERS, ITEMS, STARS = np.random.default_rng(0).integers(1, [30, 50, 6], (200, 3)).T
COLUMNS = {"user_id": USERS, "item_id": ITEMS, "weight": STARS}
ARGUMENTS = "user_id", "item_id", "weight"


def host(items=ITEMS):
    G = nx.MultiGraph()
    rows = zip(USERS.tolist(), np.array(items).tolist(), STARS.tolist(), strict=True)
    G.add_weighted_edges_from((("user_id", u), ("item_id", i), w) for u, i, w in rows)
    return G


@pytest.mark.parametrize("items", [ITEMS, [f"film {item}" for item in ITEMS]], ids=["ids", "names"])
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table(make, items):
    prepared = tables.prepare(make(COLUMNS | {"item_id": items}), *ARGUMENTS, bipartite=True)
    prepared, seed = pickle.loads(pickle.dumps(prepared)), {("user_id", int(USERS[0])): 1}
    assert_like_networkx(prepared.graph, host(items))
    assert prepared.graph.side("user_id") == {("user_id", user) for user in USERS.tolist()}
    answer = tables.pagerank(prepared, personalization=seed, tol=1e-11)
    truth = nx.pagerank(host(items), personalization=seed, tol=1e-15, max_iter=1000)
    sides, nodes, scores = (np.array(answer[name]).tolist() for name in ("side", "node", "score"))
    found = dict(zip(zip(sides, map(str, nodes), strict=True), scores, strict=True))
    assert_scores(found, {(side, str(id_)): truth[side, id_] for side, id_ in truth}, 1e-10)
    warm = tables.pagerank(prepared, personalization=seed, start=answer, max_iter=1)
    assert np.allclose(warm["score"], scores)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_file(tmp_path, suffix):
    frame, path = pd.DataFrame(COLUMNS), tmp_path / f"ratings.{suffix}"
    getattr(frame, f"to_{suffix}".replace("xlsx", "excel"))(path, index=False)
    assert_like_networkx(graph := read(path, bipartite=True), host())
    graph.save(tmp_path / "saved")
    assert_like_networkx(nbpr.load(tmp_path / "saved"), host())
    with pytest.warns(ReadingWarning, match="--bipartite"):
        read(path, source="user_id", target="item_id")


def test_only_overlapping_ids_of_users_and_items_get_a_warning():
    with pytest.warns(ReadingWarning, match="bipartite=True"):
        tables.prepare(pd.DataFrame(COLUMNS), *ARGUMENTS)
    apart = tables.prepare(pd.DataFrame(COLUMNS | {"item_id": ITEMS + 99}), *ARGUMENTS)
    assert apart.graph.n == len(host())


def test_more_vertices_and_no_repeats():
    more = [("user_id", 77), ("item_id", 77)]
    options = {"bipartite": True, "vertices": more, "distinct": True}
    (G := nx.Graph(host())).add_nodes_from(more)
    graph = tables.prepare(pd.DataFrame(COLUMNS), *ARGUMENTS[:2], **options).graph
    assert_like_networkx(graph, G, weight=None)
    with pytest.raises(ValueError, match="a pair of 'user_id' or 'item_id'"):
        tables.prepare(pd.DataFrame(COLUMNS), *ARGUMENTS, bipartite=True, vertices=[7])
