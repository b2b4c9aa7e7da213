"""A broken or ambiguous file names its line and its flag, and that flag settles it."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pr_adapters.files import read
from tests.adapters.files.samples import ROWS, assert_graph, is_read_or_refused, table

ABC = [("a", "b"), ("b", "c")]
ONE_TWO = [(1, 2), (2, 3)]
LENIENT, UNWEIGHTED = {"lenient": True}, {"unweighted": True}

SETTLED = [
    ("1 2\n\n# why\n7\n2 3\n", "line 4: '7' has 1 field.*--lenient", LENIENT, ONE_TWO),
    ("1 2\r\n2 3\r\n3", "line 3: '3' has 1 field.*--lenient", LENIENT, ONE_TWO),
    ("from,to\na,b\nx,y,z\nb,c\n", "line 3: .* has 3 fields.*--lenient", LENIENT, ABC),
    ('from,to,n\na,b,"x\n\n# y"\nd\nb,c,z\n', "line 5: 'd'.*--lenient", LENIENT, ABC),
    ("a,b\nb,c\nTotal,\n", "line 3: the target is empty.*--lenient", LENIENT, ABC),
    ("from,to\na,b\nfrom,to\nb,c\n", "line 3: the header is repeated.*--lenient", LENIENT, ABC),
    ("# Nodes: 9 Edges: 3\n1 2\n2 3\n", "line 1 .*truncated; --lenient", LENIENT, ONE_TWO),
    ("% asym x\n% 3 9 9\n1 2\n2 3\n", "line 2 .*truncated; --lenient", LENIENT, ONE_TWO),
    ("1 2 1\n\n2 3 -1\n", "line 3: .* is negative.*--unweighted", UNWEIGHTED, ONE_TWO),
    ("1 2 1\n2 3 nan\n", "line 2: .* not a finite.*--unweighted", UNWEIGHTED, ONE_TWO),
    ("1 2 1\n2 3 1e999\n", "line 2: .* not a finite.*--unweighted", UNWEIGHTED, ONE_TWO),
    ("a,b,n/a\nb,c,1\n", "line 1: the weight 'n/a' is not.*--unweighted", UNWEIGHTED, ABC),
    ("a,b,\nb,c,1\n", "line 1: the weight '' is not.*--unweighted", UNWEIGHTED, ABC),
    ("1 2 {'weight': 1}\n2 3 {'weight': f(5)}\n", "line 2: .*--unweighted", UNWEIGHTED, ONE_TWO),
    (
        "3 2\n1 2 1\n2 3 1\n1 2 1\n",
        "line 2: .*--skip-lines 1$",
        {"skip_lines": 1},
        [*ONE_TWO, (1, 2)],
    ),
    (
        "1\t2\t1,234\n1\t3\t5\n",
        "line 1: .* two ways; give --decimal",
        {"decimal": "."},
        [(1, 2, 1234), (1, 3, 5)],
    ),
    (
        "1;2;5\n1;3;1.234\n",
        "line 2: .* two ways; give --decimal",
        {"decimal": ","},
        [(1, 2, 5), (1, 3, 1234)],
    ),
    ("fan,idol\na,b\nb,c\n", "line 1: .*--header or --no-header", {"header": True}, ABC),
    ("x,y\na,b\nb,c\n", "line 1: .*--no-header", {"header": False}, [("x", "y"), *ABC]),
    ("a,b\nfrom,to\nb,c\n", "line 2 .*--no-header", {"header": False}, [*ABC, ("from", "to")]),
    ("By,me\nfrom,to\na,b\nb,c\n", "line 2 .*--skip-lines 1", {"skip_lines": 1}, ABC),
    ("Title\na,b\nb,c\n", "line 1: .*--skip-lines", {"skip_lines": 1}, ABC),
    ("a,b,x;y\nb,c,y;z\n", "line 1: both .*--delimiter", {"delimiter": ","}, ABC),
    ("a:b\nb:c\n", "line 1: .*--delimiter", {"delimiter": ":"}, ABC),
    ("a,b\n#x,y\nb,c\n", "line 2: .*--comments or", {"comments": True}, ABC),
    ("a,b\n#x,y\nb,c\n", "line 2: .*--no-comments", {"comments": False}, [*ABC, ("#x", "y")]),
    ("a b b\nb a c\n", "line 1: .*--target 3", {"source": 1, "target": 3}, ABC),
    ("p,q,r\n1,2,9\n2,3,9\n", "'p', 'q', 'r'.*--source", {"source": "p", "target": "q"}, ONE_TWO),
    ("source,target,destination\n1,2,9\n2,3,9\n", "--target", {"target": "target"}, ONE_TWO),
    ("from,to,to\n1,2,9\n2,3,9\n", "columns 2 and 3.*--target", {"target": 2}, ONE_TWO),
    ('a\tb\nb\t"c"d\n', "line 2: .*--no-quotes", {"quotes": False}, [("a", "b"), ("b", '"c"d')]),
    ('a,b\nb,"c\n', "line 2: .*truncated.*--no-quotes", {"quotes": False}, [ABC[0], ("b", '"c')]),
    (
        'a,"b\nb,"c\n',
        "line 1: .*--no-quotes",
        {"quotes": False},
        [("a", '"b'), ("b", '"c')],
    ),
    (
        "a,b\nb,Пётр\n".encode("cp1251"),
        "line 2 is not UTF-8.*--encoding",
        {"encoding": "cp1251"},
        [("a", "b"), ("b", "Пётр")],
    ),
]


@pytest.mark.parametrize(("content", "message", "keywords", "rows"), SETTLED)
def test_the_flag_that_is_named_settles_it(load, content, message, keywords, rows):
    with pytest.raises(ValueError, match=f"graph: .*{message}"):
        load(content)
    assert_graph(load(content, **keywords), rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no edges"),
        ("# nothing\n\n", "no edges"),
        ("source,target\n", "no edges"),
        ("target,weight\na,1\n", "cannot tell the ends"),
        ("a;b;1,5\nb;c;2,5\nc;a;2.5\n", "line 3: .* does not fit the decimal mark"),
        ("é,b\n".encode() + "b,é\n".encode("cp1252"), "line 2 is not UTF-8"),
        ("a,b\nb,c\n".encode("utf-16")[:-1], "line 2 is not UTF-16"),
        ("1 2\n2 3\0\0\0", "line 2 holds a NUL"),
        ("<!DOCTYPE html>\n<p>Not found</p>\n", "HTML"),
        ('{"nodes": [1, 2]}', "JSON"),
        ("graph [\nnode [\n", "GML"),
        ("version https://git-lfs.github.com/spec/v1\nsize 5\n", "Git LFS"),
    ],
)
def test_what_no_flag_can_mend(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"source": "nope"}, "--source 'nope' is not among the columns 'from', 'to'"),
        ({"weight": 0}, "count from 1"),
        ({"source": "to", "target": "to"}, "different columns"),
        ({"weight": "to", "unweighted": True}, "contradict"),
        ({"encoding": "gzip"}, "not a known encoding"),
        ({"delimiter": "::"}, "one ASCII character"),
        ({"decimal": ";"}, "--decimal must be"),
        ({"skip_lines": -1}, "at least 0"),
    ],
)
def test_bad_keywords(load, keywords, message):
    with pytest.raises(ValueError, match=message):
        load("from,to\na,b\n", **keywords)


def zip_of(*names, content="1 2\n"):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in names:
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zip_of("a", content=data)]
)
def test_a_cut_or_damaged_archive(load, pack):
    packed = pack(table(ROWS).encode())
    for broken in (packed[:-9], packed[:40], packed[:40] + bytes(9) + packed[49:]):
        with pytest.raises(ValueError, match="truncated"):
            load(broken)


def test_archives_of_something_else(load):
    tar = tarfile.TarInfo("edges").tobuf()
    for content, message in {
        zip_of("nodes.csv", "edges.csv"): "holds 2 files",
        zip_of("[Content_Types].xml", "xl/workbook.xml"): "damaged, locked, or no workbook",
        bz2.compress(tar): "unpack it",
    }.items():
        with pytest.raises(ValueError, match=message):
            load(content)


@pytest.mark.parametrize("length", [1_000_001, 5_000_000])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_line_over_a_megabyte(load, pack, length):
    with pytest.raises(ValueError, match="line 2 is over 1 MB"):
        load(pack(b"a b\nb " + b"c" * (length - 2) + b"\nb a\n"))


def test_a_line_of_a_megabyte_is_read(load):
    assert load("a b\n" + ("b " + "c" * 999_998 + "\n") * 5).m == 6


def test_an_endless_line_is_refused_without_reading_on(monkeypatch):
    stream = io.BytesIO(b"7" * 20_000_000)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    with pytest.raises(ValueError, match="standard input: line 1 is over 1 MB"):
        read("-")
    assert stream.tell() < 3_000_000


def test_a_path_is_only_a_local_file(tmp_path):
    (tmp_path / "graph").write_text("1 2\n")
    with pytest.raises(OSError, match="graph"):
        read((tmp_path / "graph").as_uri())


pieces = st.sampled_from(
    [*'01a,;:"#%-. \t\n\n\n\r\x0b\xa0', "from", "to", "weight", "sep=", "1 2\n", "---", " {}", "->"]
)


@pytest.mark.filterwarnings("ignore::pr_adapters.files.ReadingWarning")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=400)
@given(st.lists(pieces, max_size=25).map("".join), st.booleans())
def test_any_text_gives_a_graph_or_our_own_message(load, text, lenient):
    assert is_read_or_refused(load, text, lenient=lenient)
