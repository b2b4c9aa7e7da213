"""The formats that are not tables of edges: each keeps its direction, weights and vertices."""

import gzip
import json
import zipfile
from contextlib import nullcontext

import pytest

from pr_adapters.files import ReadingWarning, read
from tests.adapters.files.samples import assert_graph, is_read_or_refused

ABC = [("a", "b", 2), ("b", "c", 1), ("a", "c", 5)]
MIXED = [*ABC, ("c", "a", 5)]
NAMES = {"labels": ["a", "b", "c", "d"]}
NUMBERED = {"labels": range(1, 5)}
BOTH = {"directed": False}

GRAPHML = """<?xml version="1.0"?><!-- by hand -->
<graphml><key id="untyped"/>
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>5</default></key>
<graph edgedefault="directed"><node id="a"/><node id="b">
<graph><node id="c"/><node id="d"><port name="p"/></node>
<edge id="e" source="b" target="c"><data key="w">1</data></edge></graph></node>
<edge source="a" target="b"><data key="w">2</data></edge>
<edge source="a" target="c" directed="false"/></graph></graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz">
<graph defaultedgetype="directed" mode="dynamic" timeformat="dateTime"><nodes>
<node id="0" label="a"><viz:size value="1"/></node><node id="1" label="b" start="2020-01-01"/>
<node id="2" label="c"/><node id="3" label="d"/></nodes><edges>
<edge source="0" target="1" weight="2"/><edge source="1" target="2"/>
<edge source="0" target="2" type="mutual" weight="5.0"/></edges></graph></gexf>"""
GML = """Creator "a [ program"
Version 1
graph
[ directed 1
  node [ id 0 name "a" ] node [ id 1 name "b" ] node [ id 2 name "c" ] node [ id 3 name "d" ]
  edge [ source 0 target 1 weight 2e-05 ] edge [ source 1 target 2 ]
  edge [ source 0 target 2 weight 3e-05 ] edge [ source 0 target 2 weight 2.0E-5 ]
]"""
VERTICES = '% by hand\n*Network x\n*Vertices 4\n1 "a" 0.1 0.2\n2 b\n3 "c"\n4 "d"\n'
D3 = {
    "nodes": [{"name": name} for name in "abcd"],
    "links": [{"source": "abc".index(a), "target": "abc".index(b), "value": w} for a, b, w in ABC],
}
TRIANGLE = [(1, 2, 2), (2, 3, 1), (1, 3, 5)]
PLAIN = [row[:2] for row in TRIANGLE]
PAIRS = [row[:2] for row in ABC]

READ = {
    "GraphML, nested and mixed": (GRAPHML, MIXED, NAMES),
    "GEXF": (GEXF, MIXED, NAMES),
    "GML": (GML, [("a", "b", 2), ("b", "c", 1), ("a", "c", 3), ("a", "c", 2)], NAMES),
    "Pajek, mixed": (VERTICES + "*Arcs\n1 2 2 c Red\n2 3 c Blue\n*Edges\n1 3 5\n", MIXED, NAMES),
    "Pajek, lists": (
        VERTICES + "*Edgeslist\n1 2 3\n2 3\n*Partition p\n*Vertices 4\n1\n",
        PAIRS,
        NAMES | BOTH,
    ),
    "Pajek, matrix": ("*Vertices 3\n*Matrix\n0 2 5\n0 0 1\n0 0 0\n", TRIANGLE, {}),
    "Pajek, equal labels": ("*vertices 4\n1 x\n2 x\n*arcs\n1 2\n2 3\n1 3\n", PLAIN, NUMBERED),
    "D3": (json.dumps(D3), PAIRS, NAMES | BOTH),
    "METIS": ("% x\n4 3\n2 3\n1 3\n1 2\n\n", PLAIN, NUMBERED | BOTH),
    "METIS, weighted": ("3 3 11\n9 2 2 3 5\n9 1 2 3 1\n9 1 5 2 1\n", TRIANGLE, BOTH),
    "DIMACS arcs": ("c x\n\np max 4 3\nn 1 s\na 1 2 2\na 2 3 1\na 1 3 5\n", TRIANGLE, NUMBERED),
    "DIMACS edges": ("p edge 4 3\ne 1 2\ne 2 3\ne 1 3\n", PLAIN, NUMBERED | BOTH),
    "SIF": ("a pp b c\nb pd c\nd\n", PAIRS, NAMES),
    "adjacency list": ("a b c\nb c\nc\nd\n", PAIRS, NAMES),
    "adjacency list with colons": ("1: 2, 3\n2: [3]\n3:\n4:\n", PLAIN, NUMBERED),
    "matrix": (
        "0,1,1,0\n0,0,1,0\n1,0,0,1\n0,0,0,0\n",
        [(0, 1), (0, 2), (1, 2), (2, 0), (2, 3)],
        {},
    ),
    "matrix with names": (",a,b,c,d\na,0,2,5,0\nb,0,0,1,\nd,0,0,0,0\nc,0.0,0,0,0\n", ABC, NAMES),
    "matrix from R": ('"a" "b" "c"\n"a" 0 2 5\n"b" 0 0 1\n"c" 0 0 0\n', ABC, {}),
    "unsigned Matrix Market": (
        "%%MatrixMarket matrix coordinate unsigned-integer general\n3 3 3\n1 2 2\n2 3 1\n1 3 5\n",
        TRIANGLE,
        {},
    ),
}
TOLD = {"Pajek, equal labels": "a label repeats", "SIF": "'pp'.*--undirected"}


@pytest.mark.parametrize("name", READ)
def test_the_format_is_told_from_the_content(load, name):
    text, rows, expected = READ[name]
    for content in text, gzip.compress(text.replace("\n", "\r\n").encode("utf-16")):
        with pytest.warns(ReadingWarning, match=TOLD[name]) if name in TOLD else nullcontext():
            assert_graph(load(content), rows, **expected)


@pytest.mark.filterwarnings("ignore::pr_adapters.files.ReadingWarning")
@pytest.mark.parametrize("name", READ)
def test_any_cut_or_gap_gives_a_graph_or_our_own_message(load, name):
    text = READ[name][0]
    for at in range(0, len(text), 1 + len(text) // 40):
        for broken in (text[:at], text[:at] + text[at + 2 :]):
            assert is_read_or_refused(load, broken), broken


def test_the_caller_overrules_direction_and_weights(load):
    assert_graph(load(json.dumps(D3), weight="value", directed=True), ABC, **NAMES)
    assert_graph(load(GRAPHML, unweighted=True, directed=True), PAIRS, **NAMES)
    assert_graph(load("a b c\nb c a\n", format="adjlist"), [*PAIRS, ("b", "a")])
    assert_graph(load("0 1 1\n1 0 1\n1 2 0\n", format="csv"), [(0, 1, 1), (1, 0, 1), (1, 2, 0)])


def test_a_document_may_be_one_long_line(load):
    links = [{"source": at, "target": at + 1} for at in range(40_000)]
    assert load(json.dumps({"links": links})).n == 40_001


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        (GRAPHML.replace(">2<", ">-2<"), {}, "edge 2: the weight '-2.0' is negative"),
        (GRAPHML.replace('source="a" target="b"', ""), {}, "edge 2 lacks its source"),
        (GRAPHML.replace("</graphml>", "<graph/></graphml>"), {}, "one <graph>"),
        (GRAPHML[:-9], {}, "line 8: the XML is truncated"),
        (GRAPHML, {"source": "a"}, "--source does not apply to a GraphML file"),
        (GML, {"weight": "cost"}, "'cost' is not an attribute"),
        (GML, {"format": "gexf"}, "XML"),
        (GML, {"format": "gdf"}, "--format must be one of"),
        (GML, {"sheet": 1}, "--sheet does not apply"),
        (VERTICES + "*Arcs\n1 5\n", {}, "line 9: '5' is not among the vertices"),
        (VERTICES + "*Arcs\n1 2 heavy\n", {}, "line 9: the weight 'heavy'"),
        (f"*Vertices {10**12}\n", {}, "more than memory"),
        (f"p sp {10**12} 0\n", {}, "more than memory"),
        ("p sp 3 2\na 1 2 1\n", {}, "truncated"),
        ("p cnf 3 2\n1 -2 0\n", {}, "not a graph"),
        ("3 2\n2\n3\n1 2\n", {"format": "metis"}, "only one of its ends"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": 0}]}', {}, "not among"),
        ("0,1,1\n1,0\n", {"format": "matrix"}, "matrix"),
    ],
)
def test_broken_files(load, content, keywords, message):
    with pytest.raises(ValueError, match=message):
        load(content, **keywords)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("GDF", "nodedef>name VARCHAR,label VARCHAR\na,Ann\nedgedef>node1,node2\na,a\n"),
        ("LGL", "# ann\nbob 2.5\ncy 3\n# bob\ncy 1\n"),
        ("LGL", "# 0\n1 2\n2 3\n# 1\n2 1\n"),
        ("TGF", "1 ann\n2 bob\n#\n1 2\n2 1\n"),
        ("UCINET", "DL n=3\nformat = edgelist1\ndata:\n1 2\n"),
        ("LEDA", "# x\nLEDA.GRAPH\nvoid\nvoid\n"),
        ("Turtle", "@prefix x: <http://x/> .\nx:a x:p x:b .\n"),
        ("XGMML", '<?xml version="1.0"?>\n<graph xmlns="http://www.cs.rpi.edu/XGMML">'),
        ("Zstandard", b"\x28\xb5\x2f\xfd\0\0"),
        ("npy", b"\x93NUMPY\1\0"),
    ],
)
def test_other_formats_are_refused_by_name(load, name, content):
    with pytest.raises(ValueError, match=name):
        load(content)


def test_comments_alone_do_not_make_another_format(load):
    for text in (
        "# edges\n1 2\n2 3\n# more\n1 3\n",
        "1 2\n2 3\n#\n1 3\n",
        "# edges\n1 2\n2 3\n1 3\n",
    ):
        assert_graph(load(text), PLAIN)


def test_a_zip_that_python_cannot_open(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "graph.zip", "w") as archive:
        archive.writestr("edges", "1 2\n")
        archive.getinfo("edges").compress_type = 9
    with pytest.raises(ValueError, match="compressed with Deflate64"):
        read(path)
