"""Matrix Market, Ligra and Parquet, and files as their publishers wrote them."""

import gzip
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io
import scipy.sparse

import nbpr
from nbpr.runtime import cgroups
from pr_adapters.files import read
from tests.adapters.files.samples import PAIRS, ROWS, assert_graph
from tests.oracles import public_data

REAL = "%%MatrixMarket matrix coordinate real general\n"
MATRIX = np.array([[0, 2, 0, 0], [0.5, 1, 3, 0], [4, 0, 0, 0], [0, 0, 0, 0]])


def entries(matrix):
    return [(row + 1, column + 1, matrix[row, column]) for row, column in np.argwhere(matrix)]


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetric", [False, True])
def test_what_scipy_writes(load, form, symmetric):
    matrix, file = MATRIX + MATRIX.T * symmetric, io.BytesIO()
    scipy.io.mmwrite(file, form(matrix), symmetry="symmetric" if symmetric else "general")
    rows = entries(np.tril(matrix) if symmetric else matrix)
    expected = {"directed": not symmetric, "labels": range(1, 5)}
    assert_graph(load(file.getvalue()), rows, **expected)
    assert_graph(load(file.getvalue(), unweighted=True), [row[:2] for row in rows], **expected)


def test_an_untidy_matrix(load):
    text = "\n%MatrixMarket Matrix Coordinate Integer General \n%%x\n"
    text += "3 3 3\n1 2 +1\n\n%\n 1\t3  2.5 \n1 2 1"
    content = gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))
    assert_graph(load(content), [(1, 2, 1), (1, 3, 2.5), (1, 2, 1)])


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (REAL + "2 2 1\n%\n2 1 -1\n", 4),
        (REAL + "2 2 1\n2 1 1,5\n", 3),
        (REAL + "2 2 1\n2 1\n", 3),
        (REAL.replace("real", "pattern") + "2 2 1\n2 1 5\n", 3),
        (REAL.replace("real", "complex") + "2 2 1\n2 1 1 1\n", 1),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n-1\n0\n0\n", 4),
        ("%%MatrixMarket matrix array complex general\n2 2\n0 0\n0 1\n0 0\n0 0\n", 1),
        ("%%MatrixMarket matrix array real skew-symmetric\n2 2\n1\n", 1),
    ],
)
def test_matrices_that_need_unweighted(load, text, line):
    with pytest.raises(ValueError, match=f"line {line}: .*--unweighted"):
        load(text)
    assert_graph(load(text, unweighted=True, directed=True), [(2, 1)])


def test_a_truncated_matrix(load):
    text = REAL + "2 2 99999999999999\n2 1 1\n"
    with pytest.raises(ValueError, match=r"line 2 promises .* truncated; --lenient"):
        load(text)
    assert_graph(load(text, lenient=True), [(2, 1)])


def test_a_matrix_with_no_entries_has_its_vertices(load):
    assert nbpr.pagerank(load(REAL + "2 2 0\n")).to_dict() == {1: 0.5, 2: 0.5}


@pytest.mark.parametrize("gap", ["\n", "\r\n", "  "])
def test_ligra(load, gap):
    body, rows = "4 3 0 2 2 3 1 2 0", [(0, 1, 5), (0, 2, 1.5), (2, 0, 7)]
    plain, weighted = f"AdjacencyGraph {body}", f"WeightedAdjacencyGraph {body} 5 1.5 7 "
    pairs = [row[:2] for row in rows]
    assert_graph(load(plain.replace(" ", gap)), pairs, labels=range(4))
    assert_graph(load(weighted.replace(" ", gap)), rows, labels=range(4))
    graph = load(weighted.replace(" ", gap), unweighted=True, directed=False)
    assert_graph(graph, pairs, labels=range(4), directed=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (REAL, "truncated"),
        (REAL + "2 3 0\n", "line 2: .* square"),
        (REAL + "2 2\n", "line 2: .* 3 whole numbers"),
        (REAL + "2 2 1\n1 2 1\n2 1 1\n", "too many"),
        (REAL + "2 2 2\n1 2 1\n\n0 1 1\n", "line 5: .*out of bounds"),
        (REAL + "2 2 1\n1 3 1\n", "line 3: .*out of bounds"),
        (REAL + f"2 2 1\n1 {10**30} 1\n", "line 3: "),
        (REAL + f"{10**12} {10**12} 0\n", "line 2: .* more than memory"),
        (REAL.replace("matrix", "vector"), "line 1: .* banner"),
        ("AdjacencyGraph\n2\n", "truncated"),
        ("AdjacencyGraph\n2\n1\n0\n1\n", "line 5 .* truncated"),
        ("AdjacencyGraph\n2\n1\n1\n1\n0\n", "line 4: the offset '1'"),
        ("AdjacencyGraph\n2\n1\n0\n2\n0\n", "line 5: the offset '2'"),
        ("AdjacencyGraph\n2\n1\n0\n1\n2\n", "line 6: the target '2'"),
        ("AdjacencyGraph\n2\n1\n0\n1\n-1\n", "line 6: '-1' is not a whole number"),
        ("AdjacencyGraph\n0\n1\n0\n", "line 3: .* no vertices"),
        (f"AdjacencyGraph\n{10**12}\n0\n", "line 2: .* more than memory"),
        ("WeightedAdjacencyGraph\n1\n1\n0\n0\n-2\n", "line 6: .*--unweighted"),
    ],
)
def test_broken_files(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


def test_a_claim_is_held_against_the_containers_memory(load, tmp_path, monkeypatch):
    for name, text in {
        "proc/self/cgroup": "0::/service/worker",
        "sys/fs/cgroup/service/memory.max": "1000000",
        "sys/fs/cgroup/service/worker/memory.max": "max",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    with pytest.raises(ValueError, match="100,000 vertices, more than memory"):
        load(REAL + "100000 100000 0\n")


def test_a_keyword_that_cannot_apply_is_refused(load):
    with pytest.raises(ValueError, match="--source does not apply to a Matrix Market file"):
        load(REAL + "2 2 0\n", source="a")


def parquet(**columns):
    file = io.BytesIO()
    pa.parquet.write_table(pa.table(columns), file, row_group_size=3)
    return file.getvalue()


def test_parquet(load):
    sources, targets, weights = zip(*ROWS, strict=True)
    content = parquet(Weight=weights, dst=targets, src=pa.array(sources).dictionary_encode())
    assert_graph(load(content), ROWS)
    assert_graph(load(content, unweighted=True, directed=False), PAIRS, directed=False)
    assert_graph(load(parquet(u=[5, 9], v=[9, 2])), [(5, 9), (9, 2)])
    typed = parquet(source=[5, 9], target=[9, 2], type=["Undirected", None], weight=["1.5", "2"])
    assert_graph(load(typed), [(5, 9, 1.5), (9, 5, 1.5), (9, 2, 2)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (parquet(src=[1, 2], dst=[2, None]), "row 2: the target is missing"),
        (parquet(src=[1, 2], dst=[2, 1], weight=[1, -1]), "row 2: .*negative.*--unweighted"),
        (parquet(src=[1, 2], dst=[2, 1], weight=[None, 1]), "row 1: .*--unweighted"),
        (parquet(src=[1], dst=[2], weight=[[1]]), "not numbers"),
        (parquet(src=[1], dst=["a"]), "one type"),
        (parquet(a=[1], b=[2], c=[3]), "--source and --target"),
        (parquet(src=[1], dst=[2])[:-20], "truncated"),
    ],
    ids=range(7),
)
def test_broken_parquet(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("name", "n", "m", "directed"),
    [
        ("wiki-Vote.txt", 7_115, 103_689, True),
        ("p2p-Gnutella31.txt", 62_586, 147_892, True),
        ("email-Enron.txt.gz", 36_692, 367_662, True),
        ("facebook_combined.txt.gz", 4_039, 88_234, True),
        ("karate.mtx", 34, 78, False),
        ("GD01_b.mtx", 18, 37, True),
        ("Ragusa16.mtx", 24, 81, True),
        ("full.mtx", 3, 9, True),
        ("web-polblogs.mtx", 643, 2_280, False),
        ("out.subelj_euroroad_euroroad", 1_174, 1_417, False),
        ("foodweb-baydry.konect", 128, 2_137, True),
        ("rMatGraph_J_5_100", 128, 708, True),
        ("gephi_testComplexMatrix_edges.csv", 26, 650, True),
        ("gephi_testEdgesTableOppositeForceUndirected_Issue1848_edges.csv", 176, 226, False),
    ],
)
def test_published_files(name, n, m, directed):
    graph = read(public_data(f"formats/{name}"))
    assert (graph.n, graph.m, graph.directed) == (n, m, directed)


@pytest.mark.parametrize(
    ("name", "line", "n", "m"),
    [("soc-sign-bitcoinotc.csv.gz", 597, 5_881, 35_592), ("west0067.mtx", 15, 67, 294)],
)
def test_published_files_with_negative_weights(name, line, n, m):
    path = public_data(f"formats/{name}")
    with pytest.raises(ValueError, match=f"line {line}: .*negative.*--unweighted"):
        read(path)
    graph = read(path, unweighted=True)
    assert (graph.n, graph.m) == (n, m)
    assert nbpr.pagerank(graph).converged
