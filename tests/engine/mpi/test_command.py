"""``nbpr rank --mpi`` against the same command on one process."""

import gzip
import json
import subprocess

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nbpr
from pr_adapters.files import shares
from pr_adapters.files.choices import Choices
from tests.engine.mpi import jobs
from tests.engine.mpi.ranks import launch
from tests.oracles import l1, random_edges

EDGES = random_edges(60, 200, seed=1, weighted=True)
# Gaps of every size, and both ends of the range.
IDS = np.array([-(2**63), -5, 0, 2**63 - 1, *(7 * v**9 + 1 for v in range(56))])


def rows(pattern, ids=IDS):
    columns = ids[EDGES.sources].tolist(), ids[EDGES.targets].tolist(), EDGES.weights.tolist()
    return [pattern.format(*row) for row in zip(*columns, strict=True)]


def scores_in(output):
    header, *lines = output.splitlines()
    assert header == "node,score"
    return {node: float(score) for node, score in (line.split(",") for line in lines)}


def assert_agrees(team, path, whole, *flags):
    flags = ("--tol", "1e-12", *flags)
    _, expected, account = jobs.command(None, whole, *flags)
    (status, output, messages), *others = team.run(
        jobs.command, "--mpi", path, *flags, block_bytes=1000
    )
    assert (status, others) == (0, [(0, "", "")] * (team.size - 1)), messages
    assert messages.split("; ")[1] == account.split("; ")[1]
    ours, theirs = scores_in(output), scores_in(expected)
    assert ours.keys() == theirs.keys()
    assert list(ours.values()) == sorted(ours.values(), reverse=True)
    assert l1([ours[node] for node in theirs], list(theirs.values())) < 2e-12


def assert_refused(team, message, *arguments):
    (status, output, messages), *others = team.run(jobs.command, "--mpi", *arguments)
    assert (status, output, others) == (1, "", [(1, "", "")] * (team.size - 1))
    assert message in messages
    assert messages.count("\n") == 1
    assert "with --lenient" not in messages


@pytest.mark.parametrize(
    ("top", "lines", "flags"),
    [
        ("", rows("{} {}\n", 3 * np.arange(60)), []),
        ("", rows("{}\t{}\t{}\n"), ["--alpha", "0.5", "--seed", "-5", "--seed", "8"]),
        ("\ufeffweight,to,from\r\n", rows("{2},{1},{0}\r\n"), ["--top", "5"]),
        ("# Undirected graph\n# Nodes: 60 Edges: 200\n", rows("{} {}\r"), []),
        ("% notes\n", rows("{}  {} {}\n\n" + "# a remark\n" * 120), ["--undirected"]),
        ("a title\n", rows('"{}","{}",{}\n'), ["--skip-lines", "1", "--unweighted"]),
        ("", ["1 2"], []),
    ],
    ids=["gaps", "seeds", "header", "snap", "comments", "quotes", "one edge"],
)
def test_one_file(team, tmp_path, top, lines, flags):
    path = tmp_path / "edges"
    path.write_bytes((top + "".join(lines)).encode())
    assert_agrees(team, path, path, *flags)


@pytest.mark.parametrize("flags", [(), ("--reverse",), ("--top", "7", "--seed", "v3")])
def test_each_rank_maps_its_share_of_a_saved_graph(team, tmp_path, flags):
    labels = [f"v{k}" for k in range(EDGES.n)]
    nbpr.Graph.from_edges(*EDGES[1:], labels=labels).save(path := tmp_path / "graph.nbpr")
    assert_agrees(team, path, path, *flags)


def test_a_damaged_saved_graph(trio, tmp_path):
    EDGES.graph().save(path := tmp_path / "graph.nbpr")
    content = bytearray(path.read_bytes())
    content[content.index(b"sources.npy") + 300] ^= 1
    path.write_bytes(content)
    assert_refused(trio, "sources.npy does not match its checksum", path)


def test_a_folder_of_parts(team, tmp_path):
    header, lines, folder = "src,dst,weight\n", rows("{},{},{}\n"), tmp_path / "parts"
    (tmp_path / "whole").write_text(header + "".join(lines))
    folder.mkdir()
    (folder / "0.csv").write_text(header + "".join(lines[:90]).rstrip())
    (folder / "1.csv.gz").write_bytes(gzip.compress("".join(lines[90:150]).encode()))
    last = [IDS[EDGES.sources[150:]], IDS[EDGES.targets[150:]], EDGES.weights[150:]]
    pq.write_table(pa.table(last, ["src", "dst", "weight"]), folder / "2.parquet")
    for name, text in {"3.csv": header, "4.csv": "", "_SUCCESS": "1,2,3", ".crc": "\0"}.items():
        (folder / name).write_text(text)
    assert_agrees(team, folder, tmp_path / "whole")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_cut_gives_each_line_to_one_share(tmp_path, ending):
    path = tmp_path / "edges"
    path.write_bytes(ending.join(["from to", "1 20", "300 4", "", "5 6"]).encode())
    files = shares.sized_parts([str(path)])
    for count in range(1, path.stat().st_size + 3):
        read = [shares.read_share(files, share, count, Choices())[1] for share in range(count)]
        sources = [[v for block in blocks for v in block.sources.tolist()] for blocks in read]
        assert [v for share in sources for v in share] == [1, 300, 5]
    assert max(map(len, sources)) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x 1 1", "line 301: the id 'x' is not a plain 64-bit integer"),
        ("1 007 1", "line 301: the id '007'"),
        (f"1 {2**63} 1", f"line 301: the id '{2**63}'"),
        ("1 2", "line 301: '1 2' has 2 fields"),
        ("1 2 -1", "line 301: the weight '-1.0' is negative"),
        ("1 2 1,500", "line 301: the weight '1,500' has a comma"),
    ],
)
def test_a_bad_line_in_the_last_share(trio, tmp_path, line, message):
    (tmp_path / "edges").write_text("1 2 3\n" * 300 + line + "\n")
    assert_refused(trio, message, tmp_path / "edges")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([], "there are no edges"),
        (["1 " * 10**6], "over 1 MB long"),
        (["1 2\n", "1 2 3\n"], "different columns"),
        (["to,from\n1,2\n", "3,4\n"], "different columns"),
        (["# Undirected graph\n1 2\n", "3 4\n"], "give --directed or --undirected"),
        (["Source,Target,Type\n1,2,Undirected\n"], "give --directed or --undirected"),
        (["# Nodes: 3 Edges: 3\n1 2\n2 3\n"], "truncated"),
        (["% bip unweighted\n1 1\n"], "bipartite"),
        (["%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n"], "only edge lists"),
    ],
)
def test_parts_that_make_no_graph(trio, tmp_path, parts, message):
    for number, text in enumerate(parts):
        (tmp_path / str(number)).write_text(text)
    assert_refused(trio, message, tmp_path)


@pytest.mark.parametrize(
    "flags",
    [
        "--variant barrier",
        "--iterations 0",
        "--schedule static",
        "--reduce chains",
        "--perforate 0",
        "--stall 0,1,1",
        "--crash 0,1",
        "--dangling 1",
        "--start 1",
        "--encoding gbk",
        "--lenient",
        "--rtol 0.1",
        "--local",
        "--format csv",
        "--sheet 1",
        "--vertices more",
        "--distinct",
        "--seeds more",
        "--queries more",
        "--among more",
        "--side user",
        "--bipartite",
    ],
)
def test_flags_that_are_refused(trio, flags):
    assert_refused(trio, f"{flags.split()[0]} cannot be used with --mpi", "edges", *flags.split())


def test_several_paths_and_a_doubt(trio, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("1 2 1082040961\n2 3 1082155839\n")
    (status, _, messages), *_ = trio.run(jobs.command, "--mpi", tmp_path / "a", tmp_path / "b")
    assert status == 0
    assert "4 directed edges" in messages
    assert "look like times" in messages


@pytest.mark.parametrize(
    "text",
    [
        "0,1,1\n0,0,1\n1,0,0\n",
        "1 2 3\n2 3\n3\n",
        "% asym dynamic\n1 2 +1\n",
        ":START_ID(A),:END_ID(B)\n1,1\n",
        "*Vertices 2\n*Arcs\n1 2\n",
    ],
)
def test_what_is_no_plain_list_of_edges_is_refused(trio, tmp_path, text):
    (tmp_path / "graph").write_text(text)
    assert_refused(trio, "--mpi", tmp_path / "graph")


def test_other_errors(trio, tmp_path):
    (tmp_path / "edges").write_text("1 2\n2 4\n")
    assert_refused(trio, "No such file", tmp_path / "missing")
    assert_refused(trio, "standard input", "-")
    assert_refused(trio, "--seed '3' is not a vertex", tmp_path, "--seed", "3")
    assert_refused(trio, "--seed 'x' is not a vertex", tmp_path, "--seed", "x")
    assert_refused(trio, "--max-iter=1", tmp_path, "--max-iter", "1")
    assert_refused(trio, "among the parts", tmp_path, "-o", tmp_path / "ranks.csv")


@pytest.mark.parametrize(("text", "succeeds"), [("10 30\n30 10\n", True), ("1 2\n3 x\n", False)])
def test_under_mpiexec(tmp_path, text, succeeds):
    (tmp_path / "edges").write_text(text)
    output = tmp_path / "ranks.json"
    command = ["-m", "pr_adapters.cli", "rank", "--mpi", tmp_path / "edges", "-o", output]
    with launch(2, *command, stderr=subprocess.PIPE, text=True) as process:
        messages = process.stderr.read()
    assert (process.returncode == 0) == succeeds, messages
    if succeeds:
        assert json.loads(output.read_text()) == [{"node": v, "score": 0.5} for v in (10, 30)]
    else:
        assert messages.count("nbpr: error:") == 1
        assert not output.exists()
