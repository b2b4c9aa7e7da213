"""Small files in the shapes that other programs write, each with the graph that it holds."""

import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import scipy.sparse

from tests.adapters.files.samples import table

W = [("ash", "box", 7), ("ash", "yew", 1), ("box", "yew", 3)]
T = [row[:2] for row in W]
BACKWARDS = [(v, u, w) for u, v, w in W]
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
            '<edge source="ash" target="box"/></graph></node><node id="box"/><node id="yew"/>',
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
    "Parquet, with an index that is a range": (
        written(
            pd.DataFrame({"target": [4, 6, 2]}, pd.RangeIndex(2, 8, 2, name="source")).to_parquet
        ),
        [(2, 4), (4, 6), (6, 2)],
    ),
    "cited before citing": (table([("cited_paper", "citing_paper", "weight"), *BACKWARDS]), W),
    "GEXF, weight and cardinal": (gexf('weight="{}" cardinal="1"/>'), W),
    "GEXF, a title in French": (
        gexf('><attvalue for="weight" value="{}"/></edge>').replace(
            '"edge"><attribute id="0" title="weight"', '"EDGE"><attribute id="weight" title="Poids"'
        ),
        W,
    ),
    "GraphML, one id for two keys": (
        graphml(
            '<key id="k" for="edge" attr.name="weight"/><key id="k" for="node" attr.name="hue"/>',
            '><data key="k">{}</data></edge>',
        ),
        W,
    ),
    **{
        f"GML, directed {said}": (f"graph [ directed {said} {GML}]", W, {"directed": directed})
        for said, directed in (('"1"', True), ("true", True), ("false", False))
    },
    "GML, equal keys": (
        f"graph [ directed 1 {(GML + GML[GML.index('edge') :])}]".replace("weight", "key 0 weight"),
        W * 2,
    ),
    "Pajek, options and times": (
        f"*Network n\n*Description trees\n{PAJEK}*Arcs\n1 2 7 [1-3]\n1 3 [2-*]\n2 3 lphi 9\n\x1a",
        [*W[:2], ("box", "yew", 1)],
    ),
    "Pajek, a two-mode matrix": (PAJEK.replace("3", "3 1", 1) + "*Matrix\n7 1\n", W[:2], BOTH),
    "DOT, a comment before the brace": ("digraph\ng // ash, box\n{ a -> b }", ["ab"]),
    "N-Triples, a space in an IRI": (
        "<urn:an oak> <urn:p> <urn:ash> .\n" + TRIPLES,
        [("urn:an oak", "urn:ash"), *IRIS],
    ),
    "N-Quads": (TRIPLES.replace(" .", " <urn:wood> ."), IRIS),
    "Cytoscape, with no wrapper": (json.dumps({"nodes": ELEMENTS, "edges": LINKS}), W),
    "Cytoscape, a node with a source": (
        json.dumps(
            {
                "elements": {
                    "nodes": [{"data": {"id": "oak", "source": "a", "target": "b"}}, *ELEMENTS],
                    "edges": LINKS,
                }
            }
        ),
        W,
        {"labels": ["oak", *NAMES]},
    ),
    "Cytoscape, from NetworkX": (
        json.dumps(nx.cytoscape_data(nx.DiGraph([((0, 0), (0, 1))]))),
        [("(0, 0)", "(0, 1)")],
    ),
    "JSON Lines": (FRAME.to_json(orient="records", lines=True), W),
    "JSON lists under their names": (json.dumps([("From", "To", "Weight"), *W]), W),
}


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
    "MovieLens": (
        table(((*row, 9 * 10**8 + at) for at, row in enumerate(STARS)), "::"),
        "--bipartite",
        [(("source", u), ("target", v), w) for u, v, w in STARS],
        BOTH,
    ),
    "Cytoscape's interactions": (
        json.dumps([{"data": each["data"] | {"interaction": "interacts with"}} for each in LINKS]),
        "--undirected",
        W,
        BOTH,
    ),
    "a source that is no end": (
        table([("tf", "target", "source"), *((*pair, "survey") for pair in T)]),
        "--source tf",
        T,
    ),
    "a list of vertices": (
        table([("id", "name"), (1, "ash")]),
        "--source id --target name",
        [("1", "ash")],
    ),
    "two weights": (
        gexf('weight="1"><attvalue for="0" value="{}"/></edge>').replace('title="w', 'title="W'),
        "--weight Weight",
        W,
    ),
    "an unusual matrix": (
        written(scipy.io.savemat, {"P": MATRIX, "features": np.ones((3, 2))}),
        "--sheet P",
        numbered(W, 1),
    ),
    "an index that could be an end": (
        written(pd.DataFrame(T, pd.RangeIndex(3, name="row"), ["user", "item"]).to_parquet),
        "--source user --target item",
        T,
    ),
    "relations": (RELATIONS, "--where relation=shades", T[:2]),
    "Windows-1252": (
        table([("from", "to"), *ACCENTED]).encode("cp1252"),
        "--encoding cp1252",
        ACCENTED,
    ),
}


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
    "Turtle": (TRIPLES.replace(" .\n<urn:ash>", " ;\n"), []),
    "JSON with lists of neighbours": (json.dumps([{"name": "ash", "shades": NAMES[1:]}]), []),
    "JSON with objects for ends": (json.dumps([{"source": {"id": 1}, "target": {"id": 2}}]), []),
    "JSON with a graph on each line": (json.dumps({"nodes": NAMES, "edges": T}) * 2, []),
    "GDF": ("nodedef>name VARCHAR\nash\nedgedef>node1,node2\nash,ash\n", []),
}
