"""What other programs write: each is read rightly, or told of, and each hint leads to the graph."""

import io
import json
import pickle
import re
import shlex

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse

from pr_adapters import tables
from pr_adapters.cli import main
from pr_adapters.cli.inputs import read_graph
from pr_adapters.cli.parser import build_parser
from pr_adapters.files import ReadingError, ReadingWarning, read
from tests.adapters.files.samples import assert_graph, is_read_or_refused, saved, table

W = [("ash", "box", 7), ("ash", "yew", 1), ("box", "yew", 3)]
T = [row[:2] for row in W]
RING = [*T, ("yew", "ash")]
NAMES = ["ash", "box", "yew"]
MATRIX = np.array([[0, 7, 1], [0, 0, 3], [0, 0, 0.0]])
BOTH = {"directed": False}


def numbered(rows, first):
    return [(NAMES.index(u) + first, NAMES.index(v) + first, *rest) for u, v, *rest in rows]


def gexf(edge, graph='defaultedgetype="directed"', rows=W):
    declared = '<attributes class="edge"><attribute id="0" title="weight"/></attributes>'
    nodes = "".join(f'<node id="{name[0]}" label="{name}"/>' for name in NAMES)
    edges = "".join(f'<edge source="{u[0]}" target="{v[0]}" {edge.format(*w)}' for u, v, *w in rows)
    body = f"{declared}<nodes>{nodes}</nodes><edges>{edges}</edges>"
    return f"<gexf><graph {graph}>{body}</graph></gexf>"


def graphml(keys="", edge="/>", default="directed", rows=W):
    edges = "".join(f'<edge source="{u}" target="{v}" {edge.format(*w)}' for u, v, *w in rows)
    return f'<graphml>{keys}<graph edgedefault="{default}">{edges}</graph></graphml>'


def written(write, *arguments, **keywords):
    write(buffer := io.BytesIO(), *arguments, **keywords)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def records(*keys):
    return [dict(zip(keys, row, strict=True)) for row in W]


PAJEK = "*Vertices 3\n" + table(enumerate(NAMES, 1), " ")
GML = "".join(f'node [ id {at} label "{name}" ]\n' for at, name in enumerate(NAMES))
GML += "".join(f"edge [ source {u} target {v} weight {w} ]\n" for u, v, w in numbered(W, 0))
ELEMENTS = [{"data": {"id": name}} for name in NAMES]
LINKS = [{"data": each} for each in records("source", "target", "weight")]
IRIS = [(f"urn:{u}", f"urn:{v}") for u, v in T]
TRIPLES = "".join(f"<{u}> <urn:shades> <{v}> .\n" for u, v in IRIS)
FRAME = pd.DataFrame(W, columns=["source", "target", "weight"])
ACCENTED = [("frêne", "buis"), ("buis", "if")]

QUIET = {
    "names, then edges": ("3 4\n" + PAJEK[12:] + table(numbered(RING, 1), " "), RING),
    "GEXF 1.0, type": (gexf('type="dir"/>', ""), T),
    "GEXF 1.0, cardinal": (gexf('cardinal="{}"/>'), W),
    "GEXF 1.0, id": (gexf('><attvalues><attvalue id="0" value="{}"/></attvalues></edge>'), W),
    "GEXF, a bare attvalue": (gexf('><attvalue for="0" value="{}"/></edge>'), W),
    "GraphML, unused attributes": (
        graphml(
            '<key id="p" for="edge" attr.name="pos" attr.type="vector_float"/>'
            '<key id="c" for="edge" attr.name="cost" attr.type="int"><default/></key>',
            '><data key="p">0x1p+0, 2</data><data key="c">much</data></edge>',
        ),
        T,
    ),
    "GraphML, directed=1": (graphml(edge='directed="1"/>', default="undirected"), T),
    "GraphML, nested": (
        graphml().replace(
            '<edge source="ash" target="box" />',
            '<node id="ash"><graph edgedefault="undirected">'
            '<edge source="ash" target="box"/></graph></node>',
        ),
        [*T, ("box", "ash")],
    ),
    "XML in Latin-1": (
        ('<?xml version="1.0" encoding="ISO-8859-1"?>' + graphml(rows=ACCENTED)).encode("latin-1"),
        ACCENTED,
    ),
    "GML, a quote in a comment": (f'graph [ directed 1\n# 5" tall\n{GML}]', W),
    "GML, a long string": (f'graph [ directed 1 comment "one\n\n] two"\n{GML}]', W),
    "Pajek, a partition first": (
        f"*Partition p\n*Vertices 3\n1\n1\n2\n*Network n\n{PAJEK}*Arcs\n"
        + table(numbered(W, 1), " "),
        W,
    ),
    "Pajek, prefixes": (PAJEK + "*Arcs\n" + table((("1:", *r) for r in numbered(W, 1)), " "), W),
    "a name with a percent sign": (
        "# trees\n" + table(escaped := [("%C3%89", "ash"), *RING], "\t"),
        escaped,
    ),
    "origin and destination": (table([("origin", "destination", "count"), *W]), T),
    "source and dest": (table([("Source", "Dest", "Stops"), *W]), T),
    "prev and curr": (table([("prev", "curr", "n"), *W], "\t"), T),
    "TF and target": (table([("TF", "Target", "Reference"), *W], "\t"), T),
    "two rows of header": (
        workbook(
            Edges=[(None, None, "Look", "Label"), ("Vertex 1", "Vertex 2", "Hue", "Label"), *T]
        ),
        T,
    ),
    "other sheets with no table": (workbook(About=[["Trees"]], Links=W, Empty=[]), W),
    "DOT": (
        '/* by hand */ digraph { ash -> {box [shape=box]} [weight=7]; "ash" -> yew\n'
        "subgraph s { edge [weight=3]; box:n -> yew } }",
        W,
    ),
    "DOT, undirected": ("strict graph g { yew -- ash -- box -- yew -- ash }", T, BOTH),
    "DOT, a lone vertex": ("digraph { oak; a -> b }", ["ab"], {"labels": ["a", "b", "oak"]}),
    "DOT, made-up ids": ('digraph { 0 [label=a]; 1 [label="%b"]; 0 -> 1 }', [("a", "%b")]),
    "N-Triples": (TRIPLES + '<urn:ash> <urn:note> "a <tall> tree"@en .\n', IRIS),
    "Cytoscape": (json.dumps({"elements": {"nodes": ELEMENTS, "edges": LINKS}}), W),
    "Cytoscape, flat": (json.dumps(ELEMENTS + LINKS), W),
    "JSON records": (json.dumps(records("source", "target", "weight")), W),
    "JSON pairs": (json.dumps(T), T),
    "JSON from and to": (json.dumps({"edges": records("from", "to", "weight")}), W),
    **{
        f"npz, {kind}": (
            written(scipy.sparse.save_npz, scipy.sparse.coo_array(MATRIX).asformat(kind)),
            numbered(W, 0),
        )
        for kind in ("csr", "csc", "coo", "dia")
    },
    "MAT, dense": (written(scipy.io.savemat, {"G": MATRIX, "year": 2001}), numbered(W, 1)),
    "MAT, in a struct": (
        written(scipy.io.savemat, {"Problem": {"A": scipy.sparse.csc_array(MATRIX), "id": 1}}),
        numbered(W, 1),
    ),
    "Parquet, with an index": (written(FRAME.set_index("source").to_parquet), W),
}


@pytest.mark.parametrize("name", QUIET)
def test_it_is_read_with_no_warning(load, name):
    content, rows, *more = QUIET[name]
    assert_graph(load(content), rows, **dict(*more))


@pytest.mark.filterwarnings("ignore::pr_adapters.files.ReadingWarning")
@pytest.mark.parametrize("name", [name for name in QUIET if "header" not in name])
def test_damage_gives_a_graph_or_our_own_message(load, name):
    content = QUIET[name][0]
    # These start a process each time.
    cuts = 1 if name.startswith(("DOT,", "MAT", "other")) else 12
    for at in np.random.default_rng(0).integers(0, len(content), cuts):
        for broken in content[:at], content[:at] + content[at + 2 :]:
            assert is_read_or_refused(load, broken), broken


RELATIONS = PAJEK + '*Arcs :1 "shades"\n1 2\n1 3\n*Arcs :2 "crowds"\n2 3\n'
STARS = [(1, 2, 5), (1, 3, 3), (2, 1, 4), (2, 2, 1)]
INTERACTORS = "#ID\tGene A\tGene B\tScore\n" + table(((9, u, v, "-") for u, v in T), "\t")
TOLD = {
    "no direction, yet both ways": (
        gexf("/>", "", rows := [*T, ("box", "ash")]),
        "--directed",
        rows,
    ),
    "STRING": (table([("#node1", "node2", "score"), *W], "\t"), "--undirected", T, BOTH),
    "SIF": (table(((u, "pp", v) for u, v in T), "\t"), "--undirected", T, BOTH),
    "ratings": (
        table(((*row, 9 * 10**8 + at) for at, row in enumerate(STARS)), "\t"),
        "--bipartite",
        [(("source", u), ("target", v), w) for u, v, w in STARS],
        BOTH,
    ),
    "codes": (
        table((*pair, code) for pair, code in zip(RING, (0, 2, 0, 1), strict=True)),
        "--unweighted",
        RING,
    ),
    "relations": (RELATIONS, "--where relation=shades", T[:2]),
    "Windows-1252": (
        table([("from", "to"), *ACCENTED]).encode("cp1252"),
        "--encoding cp1252",
        ACCENTED,
    ),
}


def read_with(path, flags):
    return read_graph(build_parser().parse_args(["rank", str(path), *shlex.split(flags)]))


@pytest.mark.parametrize("name", TOLD)
def test_a_doubt_is_told_alike_to_python_and_the_command(tmp_path, capsys, name):
    content, flags, rows, *more = TOLD[name]
    with pytest.warns(ReadingWarning) as caught:
        read(path := saved(tmp_path, content))
    assert any(flags.split()[0] in str(each.message) for each in caught)
    assert main(["rank", str(path)]) == 0
    told = re.findall("nbpr: warning: (.*)", capsys.readouterr().err)
    assert told == [str(each.message) for each in caught]
    assert (main(["rank", str(path), "--quiet"]), capsys.readouterr().err) == (0, "")
    graph, _, doubts = read_with(path, flags)
    assert_graph(graph, rows, **dict(*more))
    assert flags.split()[0] not in "".join(doubts)


def test_weights_at_several_times_add_up_with_a_warning(load):
    values = '<attvalue for="0" value="{0}" start="1"/><attvalue for="0" value="1" start="2"/>'
    with pytest.warns(ReadingWarning, match="added up"):
        graph = load(gexf(f"><attvalues>{values}</attvalues></edge>"))
    assert_graph(graph, [(u, v, w + 1) for u, v, w in W])


def test_repeated_labels_give_way_to_ids_with_a_warning(load):
    with pytest.warns(ReadingWarning, match="a label repeats"):
        assert_graph(load(gexf("/>").replace('"box"', '"ash"')), ["ab", "ay", "by"])


HEADED = [("source", "target", "weight"), *W]
REFUSED = {
    "interactors": (INTERACTORS, T),
    "a header or an edge": (table([("tree", "shaded"), *T]), None),
    "a broken row": (table(HEADED) + "ash\n" + table(W * 9), W * 10),
    "a negative weight": (table(HEADED).replace("7", "-7"), T),
    "two sheets": (workbook(New=HEADED, Old=HEADED[:2]), W),
    "two matrices": (written(scipy.io.savemat, {"P": MATRIX, "Q": MATRIX}), numbered(W, 1)),
    "a rectangle": (
        written(scipy.sparse.save_npz, scipy.sparse.csr_array([[7, 1, 0], [0, 2, 3]])),
        [
            (("row", u), ("column", v), w)
            for u, v, w in [(0, 0, 7), (0, 1, 1), (1, 1, 2), (1, 2, 3)]
        ],
    ),
    "counted neighbours": ("ash 2\nbox\nyew\nbox 1\nyew\n", []),
    "NetworkX's counted neighbours": (
        written(lambda f: nx.write_multiline_adjlist(nx.DiGraph(T), f)),
        [],
    ),
    "GDF": ("nodedef>name VARCHAR\nash\nedgedef>node1,node2\nash,ash\n", []),
}
HINT = re.compile(r"--(?:source|target) '[^']*'|(?<!check the )--[a-z-]+")
SHEETS = {"two sheets": "New", "two matrices": "P"}


@pytest.mark.parametrize("name", REFUSED)
def test_following_a_refusals_hint_gives_the_right_graph(tmp_path, name):
    content, rows = REFUSED[name]
    with pytest.raises(ReadingError) as caught:
        read(path := saved(tmp_path, content))
    hints = HINT.findall(caught.value.advice or "")
    if rows == []:
        assert hints == []
    elif rows is None:
        assert hints == ["--header", "--no-header"]
        assert [read_with(path, hint).graph.m for hint in hints] == [3, 4]
    else:
        graph = read_with(path, " ".join([*hints, SHEETS.get(name, "")])).graph
        assert_graph(graph, rows, directed=not {"--undirected", "--bipartite"} & {*hints})


def test_an_error_has_its_parts_and_can_be_pickled(tmp_path):
    with pytest.raises(ValueError, match="line 3") as caught:
        read(path := saved(tmp_path, table(HEADED).replace(",1\n", ",-1\n")))
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.path, error.line, error.unit) == (str(path), 3, "line")
        assert str(error) == f"{path}: line 3: {error.problem}; {error.advice}"
        assert "negative" in error.problem


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the pickle ran",)


def test_an_npz_never_runs_a_pickle_or_trusts_an_index(load):
    parts = {"format": b"csr", "shape": [1, 1], "indptr": [0, 1], "indices": [0], "data": [1]}
    assert load(written(np.savez, **parts)).m == 1
    for change in {"data": np.array([Trap()])}, {"indices": [10**9]}, {"indptr": [0, 10**9]}:
        with pytest.raises(ReadingError, match="damaged, or holds a pickle"):
            load(written(np.savez, **parts | change))


def test_an_index_or_a_folders_key_is_a_column_that_comes_first(tmp_path):
    frame = FRAME.rename(columns={"source": "fan", "target": "idol"})
    frame.set_index("fan").to_parquet(tmp_path / "indexed")
    frame.to_parquet(tmp_path / "parts", partition_cols=["fan"])
    for name in "indexed", "parts":
        with pytest.warns(ReadingWarning, match="from 'fan'"):
            assert_graph(read(tmp_path / name), W)
        assert_graph(read(tmp_path / name, source="fan", target="idol"), W)
    assert_graph(read(tmp_path / "parts", source="fan", target="idol", where="fan=ash"), W[:2])


def test_a_consumed_stream_is_no_empty_graph():
    stream = pa.table(FRAME).to_reader()
    assert_graph(tables.prepare(stream).graph, T)
    with pytest.raises(ValueError, match="consumed"):
        tables.prepare(stream)
