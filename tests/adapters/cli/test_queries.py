"""Named sets of seeds, the vertices to list, the rows to keep, and ``why``."""

import csv
import json
from itertools import pairwise
from unicodedata import normalize

import pyarrow.parquet
import pytest

from tests.adapters.files.samples import ROWS, assert_scores, saved, table, true_scores

SETS = {"first": ["Zoë"], "second, with a comma": ["7", "007"]}
RATINGS = "user,item,weight\n1,1,5\n1,2,1\n2,1,3\n2,3,4\n"
RATED = [("user:1", "item:1", 5), ("user:1", "item:2", 1)]
RATED += [("user:2", "item:1", 3), ("user:2", "item:3", 4)]
CRAWL = "source,target,type,status\na,b,link,200\na,c,image,200\nb,c,link,404\nc,a,form,200\n"


def rows_of(outcome):
    assert outcome.status == 0, outcome.err
    return [*csv.DictReader(outcome.out.splitlines())]


def scores_of(rows, query=None):
    return {row["node"]: float(row["score"]) for row in rows if row.get("query") == query}


@pytest.mark.parametrize("flags", [("--tol", 1e-9), ("--local", "--epsilon", 1e-11)])
@pytest.mark.parametrize(
    "text",
    [
        table(((name, label) for name in SETS for label in SETS[name]), "\t"),
        "query,label,weight\n" + table(((q, v, 2) for q in SETS for v in SETS[q]), cell='"{}"'),
        table(((name, "http://x.org/about", *SETS[name]) for name in SETS), "\t"),
        "Sets\n\nnote;gene;set\n" + table((("-", v, q) for q in SETS for v in SETS[q]), ";"),
        normalize("NFD", table(((name, label) for name in SETS for label in SETS[name]), "|")),
    ],
    ids=["pairs", "weighted", "GMT", "named columns", "separate accents"],
)
def test_each_set_is_ranked_alone(command, links, tmp_path, text, flags):
    rows = rows_of(command("rank", links, "--queries", saved(tmp_path, text), *flags))
    assert [*rows[0]] == ["query", "node", "score"]
    for name, seeds in SETS.items():
        assert_scores(scores_of(rows, name), true_scores(ROWS, seeds=seeds), 1e-9)


def test_a_third_column_of_numbers_is_the_weights_under_any_name(command, links, tmp_path):
    sets = saved(tmp_path, "query,node,relevance\nq,7,0\nq,NA,3\n")
    rows = rows_of(command("rank", links, "--queries", sets, "--tol", 1e-9))
    assert_scores(scores_of(rows, "q"), true_scores(ROWS, seeds=["NA"]), 1e-9)


def test_sets_of_one_seed_each_are_not_pooled_in_silence(command, links, tmp_path):
    assert "--queries" in command("rank", links, "--seeds", saved(tmp_path, "p,Zoë\nq,NA\n")).err


def test_a_two_sided_ranking_serves_as_a_list(command, tmp_path):
    ratings, out = saved(tmp_path, RATINGS), tmp_path / "out.parquet"
    assert command("rank", ratings, "--bipartite", "--side", "user", "-o", out).status == 0
    rows = rows_of(command("rank", ratings, "--bipartite", "--among", out))
    assert scores_of(rows).keys() == {"user:1", "user:2"}


@pytest.mark.parametrize(
    ("text", "flags", "rows", "columns"),
    [
        (",x,y,z\nu,5,1,0\nv,3,0,4\n", (), "uv", "xyz"),
        ("5 1 0\n3 0 4\n", ("--format", "matrix"), "01", "012"),
    ],
)
def test_a_table_of_numbers_has_two_sides(command, tmp_path, text, flags, rows, columns):
    cells = [(0, 0, 5), (0, 1, 1), (1, 0, 3), (1, 2, 4)]
    edges = [(f"row:{rows[u]}", f"column:{columns[v]}", weight) for u, v, weight in cells]
    found = rows_of(command("rank", saved(tmp_path, text), "--bipartite", "--tol", 1e-9, *flags))
    assert_scores(scores_of(found), true_scores(edges, directed=False), 1e-9)


def test_a_whole_number_matches_in_either_spelling(command, tmp_path):
    path = saved(tmp_path, CRAWL.replace("404", "404.0"))
    for condition in "status!=404", "status=200.0":
        assert "1 row left out" in command("rank", path, "--where", condition).err


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
def test_the_best_of_each_set_to_a_file(command, links, tmp_path, suffix):
    sets, out = saved(tmp_path, "a\t7\nb\tNA\nb\tgone\nc\tgone\n"), tmp_path / f"out.{suffix}"
    status, _, err = command("rank", links, "--queries", sets, "--top", 1, "-o", out)
    assert status == 0
    assert "lacks 1 of the 3 seeds" in err
    assert "1 of the 3 sets are not ranked" in err
    if suffix == "parquet":
        rows = pyarrow.parquet.read_table(out).to_pylist()
    else:
        text = out.read_text("utf-8-sig")
        rows = json.loads(text) if suffix == "json" else [*csv.DictReader(text.splitlines())]
    for row, name, seed in zip(rows, "ab", ("7", "NA"), strict=True):
        truth = true_scores(ROWS, seeds=[seed])
        assert (row["query"], row["node"]) == (name, max(truth, key=truth.get))


def test_a_set_named_like_a_formula_stays_text(command, links, tmp_path):
    sets, out = saved(tmp_path, "=1+1\t7\n"), tmp_path / "out.csv"
    assert command("rank", links, "--queries", sets, "-o", out).status == 0
    assert "\n=" not in out.read_text("utf-8")


@pytest.mark.parametrize(
    ("names", "label"), [("ab", "v{}"), ("ab", "{}"), ("12", "{}")], ids=["text", "ids", "numbered"]
)
def test_seeds_does_not_pool_named_sets_in_silence(command, tmp_path, names, label):
    labels = [*map(label.format, range(1, 6))]
    graph = saved(tmp_path, table([("from", "to"), *pairwise(labels)]))
    sets = saved(tmp_path, table(zip(2 * names, labels[1:], strict=True), "\t"), "sets")
    assert "--queries" in command("rank", graph, "--seeds", sets).err


def test_among_lists_some_vertices_with_their_own_scores(command, links, tmp_path):
    rows = rows_of(command("rank", links, "--among", saved(tmp_path, "7\nNA\n")))
    assert_scores(scores_of(rows), {v: true_scores(ROWS)[v] for v in ("7", "NA")}, 1e-6)


def test_one_side_of_a_two_sided_graph(command, tmp_path):
    flags = "rank", saved(tmp_path, RATINGS), "--bipartite"
    truth = true_scores(RATED, directed=False, seeds=["user:2"])
    assert_scores(scores_of(rows_of(command(*flags, "--seed", "user:2"))), truth, 1e-6)
    rows = rows_of(command(*flags, "--seed", "user:2", "--side", "item"))
    assert_scores(scores_of(rows), {v: truth[v] for v in truth if "item" in v}, 1e-6)
    assert "write 'user:2' or 'item:2'" in command(*flags, "--seed", 2).err
    assert "must be 'user' or 'item'" in command(*flags, "--side", "film").err


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n1,3\n2,3\n",
        "*Vertices 3\n*Arcs\n1 2\n1 3\n2 3\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n1 3\n2 3\n",
    ],
)
def test_reverse(command, tmp_path, text):
    rows = rows_of(command("rank", saved(tmp_path, text), "--reverse"))
    assert_scores(scores_of(rows), true_scores(["21", "31", "32"]), 1e-6)


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["type=link"], ["ab", "bc"]),
        (["type!=image"], ["ab", "bc", "ca"]),
        (["type=link", "type=form"], ["ab", "bc", "ca"]),
        (["type!=image", "status=200"], ["ab", "ca"]),
    ],
)
def test_where(command, tmp_path, conditions, kept):
    flags = [word for condition in conditions for word in ("--where", condition)]
    rows = rows_of(command("rank", saved(tmp_path, CRAWL), *flags))
    assert_scores(scores_of(rows), true_scores(kept), 1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--where", "kind=link"], "'kind'"),
        (["--where", "type"], "COLUMN=VALUE"),
        (["--where", "type=video"], "no edge has 'type=video'"),
        (["--side", "user"], "--bipartite"),
        (["--queries", "sets", "--seed", "a"], "--seed cannot be used with --queries"),
    ],
)
def test_refusals(command, tmp_path, flags, message):
    status, out, err = command("rank", saved(tmp_path, CRAWL), *flags)
    assert (status, out) == (1, "")
    assert message in err


@pytest.mark.parametrize("seeds", [None, ["Zoë", "7"]])
def test_why_splits_the_score_twice(command, links, seeds):
    flags = [word for seed in seeds or () for word in ("--seed", seed)]
    vertex, *rows = rows_of(command("why", links, "Zoë", "--tol", 1e-10, *flags))
    truth = true_scores(ROWS, seeds=seeds)
    place = 1 + sorted(truth, key=truth.get, reverse=True).index("Zoë")
    assert (vertex["kind"], vertex["rank"], vertex["node"]) == ("vertex", str(place), "Zoë")
    by_kind = {row["kind"]: scores_of(r for r in rows if r["kind"] == row["kind"]) for row in rows}
    brought = {"7": 0.85 * truth["7"], "NA": 0.85 * truth["NA"] * 40 / 1274.25}
    assert_scores(by_kind["link"], brought, 1e-10)
    assert sum(brought.values()) + by_kind["restart"]["Zoë"] == pytest.approx(truth["Zoë"])
    assert sum(by_kind["origin"].values()) == pytest.approx(truth["Zoë"])
    assert by_kind["origin"].keys() == set(seeds or ["Zoë", "NA", "007", "7"])


def test_why_of_no_vertex(command, links):
    assert "'ann' is not a vertex" in command("why", links, "ann").err
