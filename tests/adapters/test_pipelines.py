"""Vertex lists, repeats, parts, streams and seed files, each against NetworkX."""

import gzip
import pickle

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

from pr_adapters import tables
from pr_adapters.cli import main
from pr_adapters.files import ReadingWarning, read
from tests.adapters.files.samples import assert_like_networkx, assert_scores, saved, table

HEADER = ("source", "target", "weight")
LINKS = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "a")]
ROWS = [
    (f"v{a}", f"v{b}", weight + 1)
    for a, b, weight in np.random.default_rng(0).integers(0, 9, (90, 3)).tolist()
]


def host(rows, kind=nx.MultiDiGraph, vertices=()):
    G = kind()
    G.add_nodes_from(vertices)
    G.add_weighted_edges_from((*row, 1)[:3] for row in rows)
    return G


def truth(G, **keywords):
    return nx.pagerank(G, tol=1e-15, max_iter=1000, backend="networkx", **keywords)


def frame_of(rows):
    return pd.DataFrame(rows, columns=HEADER[: len(rows[0])])


def scores_in(answer):
    return dict(zip(*pa.table(answer).to_pydict().values(), strict=True))


@pytest.fixture
def rank(capsys):
    """Return the scores, or None, and standard error."""

    def run(*arguments):
        status = main(["rank", *map(str, arguments), "--tol", "1e-11"])
        out, err = capsys.readouterr()
        rows = (line.rsplit(",", 1) for line in out.splitlines()[1:])
        return None if status else {node.strip('"'): float(score) for node, score in rows}, err

    return run


def test_an_orphan(tmp_path, rank):
    expected = pytest.approx({"a": 0.3693, "b": 0.2046, "c": 0.3785, "d": 0.0476}, abs=5e-5)
    path, listed = saved(tmp_path, table(LINKS)), saved(tmp_path, "d\na\n", "vertices")
    assert rank(path, "--vertices", listed)[0] == expected
    assert scores_in(tables.pagerank(frame_of(LINKS), vertices=["d", "a"])) == expected
    for vertices in (["d", "a", "d"], listed, pd.Series(["d"]), iter("d"), {"d"}):
        assert_like_networkx(read(path, vertices=vertices), host(LINKS, vertices="d"))


@pytest.mark.parametrize(
    "text",
    [
        "a\nNew York, NY\n",
        "id\nNew York, NY\na",
        "sep=,\nAll our pages\n\nid\nNew York, NY\na",
        'Id,Label\n"New York, NY",x\nb,y\n',
        ',url,size\n0,a,5\n1,"New York, NY",6\n',
        "# pages\n\nNew York, NY\t17\r\na\t3\r\n".encode("utf-16"),
    ],
)
def test_lists_of_vertices_as_they_are_saved(tmp_path, text):
    graph = read(saved(tmp_path, table(LINKS)), vertices=saved(tmp_path, text, "vertices"))
    assert graph.labels == ("New York, NY", "a", "b", "c")


def test_vertices_settle_the_type_of_labels_as_edges_would(tmp_path):
    path = saved(tmp_path, "1 2\n2 10\n")
    assert read(path, vertices=saved(tmp_path, "id\n7\n-1\n", "more")).labels == (-1, 1, 2, 7, 10)
    for text in ("page\n7\n", '"x"\n7\n', ",0\n0,7\n"):
        assert read(path, vertices=saved(tmp_path, text, "more")).labels == (1, 2, 7, 10)
    with pytest.raises(ValueError, match="a line of its own"):
        read(path, vertices=saved(tmp_path, "4,5,6\n", "more"))
    assert read(path, vertices=np.array([2**40])).labels == (1, 2, 10, 2**40)
    assert read(path, vertices=["x", 2]).labels == ("1", "10", "2", "x")
    frame_of([(1, 2)]).to_parquet(path)
    assert read(path, vertices=saved(tmp_path, "7\n", "more")).labels == (1, 2, 7)
    with pytest.raises(ValueError, match="not int64"):
        read(path, vertices=saved(tmp_path, "7\nx\n", "more"))


@pytest.mark.parametrize("build", [pd.DataFrame, pl.DataFrame, pa.table])
def test_vertices_in_any_collection(build):
    edges = build({"source": np.int32([1, 2]), "target": np.int32([2, 5])})
    G, more = host([(1, 2), (2, 5)], vertices=[0, 9]), [0, 9, 2]
    forms = (list, np.array, pd.Series, pd.Index, pl.Series, pa.array, pd.Categorical)
    for vertices in (*(form(more) for form in forms), build({"id": more})):
        answer = tables.pagerank(edges, vertices=vertices, tol=1e-11)
        assert type(answer) is type(edges)
        assert_scores(scores_in(answer), truth(G), 1e-9)
    for vertices, message in (
        (["x"], "one type"),
        ([1.5], "cannot hold"),
        ([2**40], "cannot hold"),
        ([1, None], "null"),
        (edges, "one column"),
        ([1, "x"], "one type"),
    ):
        with pytest.raises(ValueError, match=message):
            tables.prepare(edges, vertices=vertices)
    with pytest.raises(TypeError, match="collection of labels"):
        tables.prepare(edges, vertices="id")


def test_vertices_among_objects_and_with_no_edges():
    edges = pd.DataFrame({"source": [(0, 1)], "target": [(1, 1)]})
    assert tables.prepare(edges, vertices=[(0, 0)]).graph.labels == ((0, 0), (0, 1), (1, 1))
    empty = pd.DataFrame({"source": [], "target": []})
    assert scores_in(tables.pagerank(empty, vertices=["a", "b"])) == {"a": 0.5, "b": 0.5}


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
@pytest.mark.parametrize("width", [2, 3])
def test_a_repeated_row_counts_once_and_the_last_wins(tmp_path, rank, kind, width):
    rows, directed = [row[:width] for row in ROWS], kind is nx.DiGraph
    G, path = host(rows, kind), saved(tmp_path, table([HEADER[:width], *rows]))
    graph = read(path, distinct=True, directed=directed)
    assert graph.m == G.number_of_edges()
    assert_like_networkx(graph, G)
    weight = "weight" if width == 3 else None
    answer = tables.pagerank(
        frame_of(rows), weight=weight, directed=directed, distinct=True, tol=1e-11
    )
    assert_scores(scores_in(answer), truth(G), 1e-9)
    flags = [] if directed else ["--undirected"]
    assert_scores(rank(path, "--distinct", *flags)[0], truth(G), 1e-9)
    assert f"{len(rows) - graph.m} repeated rows added up" in rank(path, *flags)[1]


def test_a_snapshot_keeps_its_choices():
    snapshot = pickle.loads(pickle.dumps(tables.prepare(frame_of(ROWS), distinct=True)))
    assert len(tables.pagerank(snapshot, distinct=True)) == 9
    for keywords in ({"distinct": False}, {"vertices": ["x"]}):
        with pytest.raises(ValueError, match="to prepare"):
            tables.pagerank(snapshot, **keywords)


def folder_of(tmp_path, contents):
    folder = tmp_path / "parts"
    folder.mkdir()
    clutter = {"_SUCCESS": "{}", ".part-0.crc": b"\0", "part-0.md5": "0f  part-0", "part-99": ""}
    for name, content in (
        {f"part-{at}": text for at, text in enumerate(contents)} | clutter
    ).items():
        saved(folder, content, name)
    return folder


def as_parquet(rows):
    return pd.DataFrame(rows, columns=HEADER).to_parquet()


PIECES = [ROWS[at : at + 8] for at in range(0, len(ROWS), 8)]
SPLITS = {
    "no header": [*map(table, PIECES), gzip.compress(b"")],
    "a header in each": [table([HEADER, *piece]).rstrip() for piece in [[], *PIECES, []]],
    "a header in the first": [
        table([HEADER[::-1]]),
        *(table(row[::-1] for row in piece) for piece in PIECES),
    ],
    "gzip": [gzip.compress(("# a part\n" + table(piece, "\t")).encode()) for piece in PIECES],
    "Parquet": [*map(as_parquet, [[], *PIECES])],
}


@pytest.mark.parametrize("split", SPLITS)
def test_parts_are_one_graph(tmp_path, rank, split):
    folder = folder_of(tmp_path, SPLITS[split])
    assert_like_networkx(read(folder), host(ROWS))
    assert_like_networkx(read(folder, distinct=True), host(ROWS, nx.DiGraph))
    assert_like_networkx(read(sorted(folder.glob("part-*"))), host(ROWS))
    for paths in ([folder], folder.iterdir()):
        assert_scores(rank(*paths)[0], truth(host(ROWS)), 1e-9)


def test_parts_settle_their_header_and_labels_together(tmp_path):
    folder = folder_of(tmp_path, ["fan,idol\n1,2\n", "fan,idol\n2,x\nx,1\n"])
    listed = saved(folder, "y\n", "vertices.txt")
    (folder / "year=2024").mkdir()
    saved(folder / "year=2024", "fan,idol\nx,2\n")
    rows = [("1", "2"), ("2", "x"), ("x", "1"), ("x", "2")]
    with pytest.warns(ReadingWarning, match="and not 'year'"):
        assert_like_networkx(read(folder, vertices=listed), host(rows, vertices="y"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (["from,to\na,b\n", "to,from\nb,c\n"], "part-1: its header is 'to,from'"),
        (
            ["1,2\n", "from,to\n2,3\n"],
            "part-1: its header is 'from,to', but the first part's is none",
        ),
        (["1 2\n", "2 3 5\n"], "part-0 has 2 columns but .*part-1 has 3"),
        (["1,2\n", "2\t3\n"], "part-0 has 2 columns but .*part-1"),
        (["% sym\n1 2\n", "% asym\n2 3\n"], "part-0 and .*part-1 differ in direction"),
        (["1 2\n", as_parquet(ROWS)], "part-0 and .*part-1 are in different formats"),
        ([as_parquet([(1, 2, 1)]), as_parquet(ROWS)], "part-0 and .*part-1 differ in the type"),
        ([as_parquet(ROWS), frame_of(LINKS).to_parquet()], "part-1 differ in weights"),
        (
            ["from,to,weight\r\na,b,1\r\n", "from,to,weight\nb,c,1\n\nc,a,-1"],
            "part-1: line 4: the weight",
        ),
        (["1 2\n", gzip.compress(b"2 3\n")[:-4]], "part-1: the gzip data is truncated"),
        (["from,to\n", "from,to\n"], "no edges"),
        ([], "no edges"),
    ],
)
def test_parts_that_disagree_are_refused_by_name(tmp_path, parts, message):
    with pytest.raises(ValueError, match=message):
        read(folder_of(tmp_path, parts))


@pytest.mark.parametrize(
    ("name", "message"),
    [("nodes.csv", "as --vertices"), ("_delta_log", "whose log"), ("_spark_metadata", "whose log")],
)
def test_a_folder_that_is_more_than_its_parts(tmp_path, name, message):
    saved(folder := folder_of(tmp_path, ["1,2\n"]), "1,ann\n", name)
    with pytest.raises(ValueError, match=message):
        read(folder)


def test_a_part_that_is_named_counts_whatever_its_name(tmp_path):
    assert read([saved(tmp_path, "1 2\n", name) for name in ("a.txt", "_b.txt")]).m == 2


def test_the_output_spares_every_input(tmp_path, rank):
    folder, seeds = folder_of(tmp_path, ["a,b\n"]), saved(tmp_path, "a\n", "seeds.csv")
    assert "among the parts" in rank(folder, "-o", folder / "out.csv")[1]
    assert "replace the input" in rank(folder, "--seeds", seeds, "-o", seeds)[1]
    assert "twice" in rank(folder, folder / "part-0")[1]


def test_a_query_in_duckdb():
    with duckdb.connect() as database:
        database.register("links", frame_of(ROWS).rename(columns={"source": 'the "source"'}))
        database.execute("create type page as enum (select distinct target from links)")
        query = database.sql(
            "select * replace (target::page as target), error('read') as x from links"
        )
        answer = tables.pagerank(query, source='the "source"', weight="weight", tol=1e-11)
        assert isinstance(answer, pa.Table)
        assert_scores(scores_in(answer), truth(host(ROWS)), 1e-9)
        orphans = database.sql("select 'x' as id")
        assert tables.prepare(query, 'the "source"', vertices=orphans).graph.n == 10
        with pytest.raises(ValueError, match="source='source' names none"):
            tables.prepare(query)


class Stream:
    """Some other library's frame. It records the memory in use as each batch is asked for."""

    def __init__(self, width, kind):
        self.width, self.kind, self.in_use = width, kind, []

    def batch(self):
        self.in_use.append(pa.total_allocated_bytes())
        text = pa.string() if self.kind == pa.int64() else self.kind
        values = [*map(str, np.arange(5000) % 50)]
        columns = [pa.array(values, text).cast(self.kind) for _ in range(self.width)]
        return pa.record_batch(columns, [*HEADER[:2], *map(str, range(self.width - 2))])

    def __arrow_c_stream__(self, requested_schema=None):
        batches = (self.batch() for _ in range(20))
        return pa.RecordBatchReader.from_batches(self.batch().schema, batches).__arrow_c_stream__()


@pytest.mark.parametrize(
    "kind", [pa.int64(), pa.string_view(), pa.dictionary(pa.int32(), pa.string())]
)
def test_a_stream_keeps_only_the_columns_in_use(kind):
    growth = []
    for stream in (Stream(2, kind), Stream(40, kind)):
        assert tables.prepare(stream).graph.m == 100_000
        growth.append(stream.in_use[-1] - stream.in_use[0])
    assert growth[1] < 1.5 * growth[0]


def test_an_arrow_reader():
    reader = pa.table(frame_of(ROWS)).to_reader(7)
    answer = tables.pagerank(reader, weight="weight", distinct=True, vertices=["x"], tol=1e-11)
    assert_scores(scores_in(answer), truth(host(ROWS, nx.DiGraph, "x")), 1e-9)
    with pytest.raises(TypeError, match="not a table"):
        tables.prepare(pa.chunked_array([[1]]))


@pytest.mark.parametrize(
    ("text", "seeds"),
    [
        ("v1\nv2\nv1\n", {"v1": 1, "v2": 1}),
        ("gene\tweight\nv1\t0.5\nv2\t2\n", {"v1": 0.5, "v2": 2}),
        ("v1 3\nv2\nv1 1\n", {"v1": 4, "v2": 1}),
        ("Query;Fold\nv1;0,5\nv2;2\n", {"v1": 0.5, "v2": 2}),
        ("v1,a kinase\nv2,another\n", {"v1": 1, "v2": 1}),
        (pd.DataFrame({"node": ["v1", "v2"], "score": [1, 3]}).to_parquet(), {"v1": 1, "v2": 3}),
    ],
)
def test_a_file_of_seeds(tmp_path, rank, text, seeds):
    scores, err = rank(saved(tmp_path, table(ROWS)), "--seeds", saved(tmp_path, text, "seeds"))
    assert_scores(scores, truth(host(ROWS), personalization=seeds), 1e-9)
    assert "warning" not in err


def test_absent_seeds(tmp_path, rank):
    path = saved(tmp_path, "1 2\n2 3\n3 1\n1 3\n")
    scores, err = rank(path, "--seed", 3, "--seeds", saved(tmp_path, "8 1\n2 3\n9 1\n", "seeds"))
    G = host([("1", "2"), ("2", "3"), ("3", "1"), ("1", "3")])
    assert_scores(scores, truth(G, personalization={"2": 3, "3": 1}), 1e-9)
    assert "warning" in err.splitlines()[1]
    assert "lacks 2 of the 3 seeds, such as '8'" in err
    for text, message in {
        "8 1\n9 2\n": "none of its 2 seeds is a vertex",
        "": "none of its 0 seeds",
        "1 0\n": "weight 0",
        "1 1\n2 -1\n": "seeds: line 2: the weight '-1.0' is negative\n",
    }.items():
        scores, err = rank(path, "--seeds", saved(tmp_path, text, "seeds"))
        assert scores is None
        assert message in err
