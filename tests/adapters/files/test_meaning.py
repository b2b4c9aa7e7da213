"""Labels, columns and direction."""

import numpy as np
import pytest

import nbpr
from pr_adapters.files.text import integers
from pr_adapters.files.text import rows as table_rows
from tests.adapters.files.samples import PAIRS, ROWS, assert_graph, table
from tests.oracles import Edges, l1, pushed_solve


@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize("twin", ["007", "+7", "0x7", "7.0", "7e0", "-0", "00", "\u0667", "9" * 25])
@pytest.mark.filterwarnings("ignore:.*'7' and '7.0' are two vertices")
def test_a_number_spelled_otherwise_is_another_label(load, delimiter, twin):
    rows = [("7", "0"), ("0", "1"), ("1", "7")]
    for odd in ((twin, "7"), ("7", twin)):
        assert_graph(load(table([odd, *rows], delimiter)), [odd, *rows])
        assert_graph(load(table([*rows, odd], delimiter).rstrip()), [*rows, odd])


@pytest.mark.parametrize("before", range(1, 12))
def test_a_leading_zero_is_seen_at_a_seam_of_the_scan(load, monkeypatch, before):
    monkeypatch.setattr(integers, "_SCAN_BYTES", 8)
    assert set(load(f"{'1' * before} 7\n07 7\n").labels) == {"1" * before, "7", "07"}


@pytest.mark.parametrize("large", [500, 2**32, 2**63 - 1])
@pytest.mark.parametrize("text", ["{} 0\n0 10\n", '"{}",0\n0,10\n', "{} 0\n# why\n0 10\n"])
def test_whole_numbers_are_integers_and_gaps_are_not_vertices(load, large, text):
    assert load(text.format(large)).labels == (0, 10, large)


def test_negative_whole_numbers_are_integers(load):
    assert load("-1 2\n2 -30\n").labels == (-30, -1, 2)


@pytest.mark.parametrize(
    "text",
    [
        "0 10\n10 200\n",
        "# Nodes: 3 Edges: 2\r\n#x\r\n0\t10\r\n\r\n10\t200\r\n",
        "from,to,weight\n0,10,0.05\n10,200,1e-05",
        "0 10 1 1289241911.5\n10 5000000000 2 1289241912.5\n",
    ],
)
def test_clean_numbers_take_the_fast_route(load, monkeypatch, text):
    monkeypatch.delattr(table_rows, "read_columns")
    assert load(text).m == 2


@pytest.mark.parametrize("tail", ["", "# the end\n"], ids=["fast", "general"])
def test_a_file_of_many_blocks(load, tail):
    rng = np.random.default_rng(0)
    ids = 10**15 + 7 * np.arange(1000)
    edges = Edges(1000, *rng.integers(0, 1000, (2, 140_000)))
    graph = load(table(zip(ids[edges.sources], ids[edges.targets], strict=True), " ") + tail)
    assert (graph.m, list(graph.labels)) == (140_000, ids.tolist())
    assert l1(nbpr.pagerank(graph).scores, pushed_solve(edges)) <= 1e-6


@pytest.mark.parametrize(
    "rows",
    [
        [("NA", "null"), ("null", "NaN"), ("NaN", "NA")],
        [("New York", "Los Angeles"), ("Los Angeles", "Apartment # 5")],
        [('5" disk', "a"), ("a", '3" disk'), ("a", '5" disk')],
        [("#python", "#java"), ("#java", "ann"), ("ann", "#python")],
        [("PAR1", "BZh9"), ("BZh9", "PK")],
        [("create()", "merge(x)"), ("merge(x)", "create()")],
        [("source", "a"), ("a", "sink")],
        [("ann", "bob"), ("bob", "1")],
        [("a", "b")],
    ],
)
def test_labels_that_look_like_something_else(load, rows):
    assert_graph(load(table(rows)), rows)
    assert_graph(load("from,to\n" + table(rows)), rows)


def test_a_name_in_both_unicode_forms_is_one_vertex(load):
    graph = load("from,to\nZo\u00eb,a\na,Zoe\u0308\na,e\u0301\n")
    assert_graph(graph, [("Zo\u00eb", "a"), ("a", "Zo\u00eb"), ("a", "e\u0301")])


def test_a_crawlers_export(load):
    rows = [("Hyperlink", *pair, '"Read\nmore, here"', 200, "_blank") for pair in PAIRS]
    text = '"All Inlinks"\nType,Source,Destination,Anchor,Status Code,Target\n' + table(rows)
    assert_graph(load(text), PAIRS)


def test_columns_by_name_or_position(load):
    text = table((weight, target, "x", source) for source, target, weight in ROWS)
    named = "Size,Cited,Note,Citing\n" + text
    assert_graph(load(named, source="citing", target="Cited", weight="SIZE"), ROWS)
    assert_graph(load(named, source=4, target="2"), PAIRS)
    assert_graph(load(text, source=4, target=2, weight=1), ROWS)
    assert_graph(load("weight,to,note,from\n" + text), ROWS)
    assert_graph(load("weight,to,note,citing\n" + text, source="citing"), ROWS)


def test_only_a_column_called_weight_or_a_bare_third_is_the_weight(load):
    assert_graph(load("source,target,year\n" + table(ROWS)), PAIRS)
    assert_graph(load("# src dst time\n" + table(ROWS, " ")), PAIRS)
    assert_graph(load(table((*pair, "{}") for pair in PAIRS)), PAIRS)
    assert_graph(load(table((*row, 1999) for row in ROWS)), ROWS)
    assert_graph(load(table(ROWS), unweighted=True), PAIRS)


@pytest.mark.parametrize("top", ["page_1,page_2\n", "Friends\nid1,id2\n"])
def test_words_above_numbers_are_a_header(load, top):
    assert_graph(load(top + "1,2\n2,3\n"), [(1, 2), (2, 3)])


def test_the_index_that_pandas_writes_is_no_end(load):
    assert_graph(load(",u,v\n0,a,b\n1,b,c\n"), [("a", "b"), ("b", "c")])


@pytest.mark.parametrize(
    ("top", "directed"),
    [
        ("% sym unweighted\n% 3 3 3\n", False),
        ("% asym unweighted\n", True),
        ("# Undirected graph: x.txt\n", False),
        ("# Directed graph\n# of undirected edges\n", True),
    ],
)
def test_direction_from_the_comments(load, top, directed):
    rows = [(1, 2), (2, 3), (3, 3)]
    assert_graph(load(top + table(rows, " ")), rows, directed=directed)
    assert_graph(load(top + table(rows, " "), directed=not directed), rows, directed=not directed)


def test_the_sides_of_a_bipartite_graph_stay_apart(load):
    rows = [("left:1", "right:1"), ("left:1", "right:2")]
    assert_graph(load("% bip unweighted\n1 1\n1 2\n"), rows, directed=False)


def test_gephis_type_column(load):
    text = "Source,Target,Type,Weight\na,b,{},2\nb,c,Undirected,3\nc,c,undirected,4\n"
    rows = [("a", "b", 2), ("b", "c", 3), ("c", "c", 4)]
    assert_graph(load(text.format("Undirected")), rows, directed=False)
    assert_graph(load(text.format("Directed")), [*rows, ("c", "b", 3)])
    assert_graph(load(text.format("Undirected"), directed=True), rows)
