"""However a table was saved, it gives the same graph."""

import bz2
import csv
import gzip
import io
import lzma
import sys
import zipfile
from contextlib import nullcontext

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pr_adapters.files import ReadingWarning, read
from tests.adapters.files.samples import HEADER, PAIRS, ROWS, assert_graph, table

NUMBERED = [(10, 2, 1.5), (2, 300, 1234.25), (300, 0, 2.0), (0, 10, 0.5), (10, 300, 3.0)]


def zipped(content, *others):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in others:
            archive.writestr(name, "clutter")
        archive.writestr("folder/edges", content)
    return packed.getvalue()


def between(text, line):
    first, second, rest = text.split("\n", 2)
    return f"{first}\n{second}\n{line}\n{rest}"


DIALECTS = {
    "commas": table,
    "tabs": lambda rows: table(rows, "\t"),
    "semicolons": lambda rows: table(rows, ";"),
    "bars": lambda rows: table(rows, "|"),
    "spaces": lambda rows: table(rows, " "),
    "runs of spaces": lambda rows: table(rows, " ", "{:>20}"),
    "space after comma": lambda rows: table(rows, ", "),
    "space around comma": lambda rows: table(rows, " , "),
    "tab after comma": lambda rows: table(rows, ",\t"),
    "quotes after tabs": lambda rows: table(rows, ",\t", '"{}"'),
    "quotes": lambda rows: table(rows, ",", '"{}"'),
    "quotes after spaces": lambda rows: table(rows, ", ", '"{}"'),
    "quotes and runs of spaces": lambda rows: table(rows, "  ", '"{}"'),
    "padded with commas": lambda rows: table(rows).replace("\n", ",,\n"),
    "one row padded": lambda rows: table(rows)[:-1] + ",,\n",
    "bare commas": lambda rows: between(table(rows), ",,") + ",,\n",
    "sep line": lambda rows: "sep=;\n" + table(rows, ";"),
    "decimal commas": lambda rows: (
        table(rows, ";").replace(".5", ",5").replace(".25", ",25").replace(".0", ",0")
    ),
}
SAVINGS = {
    "clean": str,
    "UTF-8 mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no final line end": str.rstrip,
    "empty rows": lambda text: "\n" + between(text, "\n  ") + "\n\n",
    "comments": lambda text: '# it\'s "made", by me\n%\n' + between(text, '# 5" of, more') + "#end",
    "title": lambda text: "Links\n\n" + text,
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": zipped,
    "zip with clutter": lambda text: zipped(text, "__MACOSX/._edges", "readme.html"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("rows", [ROWS, NUMBERED], ids=["names", "numbers"])
@pytest.mark.parametrize("header", [[], [HEADER]], ids=["bare", "header"])
def test_every_dialect_saved_in_every_way(load, dialect, rows, header):
    for name, save in SAVINGS.items():
        print(name)
        content = save(DIALECTS[dialect](header + rows))
        is_guessed = name == "Windows-1252" and not content.isascii()
        with pytest.warns(ReadingWarning, match="--encoding") if is_guessed else nullcontext():
            assert_graph(load(content), rows)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_two_columns(load, dialect):
    for rows in (PAIRS, [row[:2] for row in NUMBERED]):
        assert_graph(load(DIALECTS[dialect](rows)), rows)
        assert_graph(load(DIALECTS[dialect]([("FROM", "To"), *rows])), rows)


@pytest.mark.parametrize(
    "top",
    [
        "Links from A to B\nSOURCE,Target ,Weight\n",
        "Exported,2024-01-05\nBy,the crawler\n\nsrc,dst,weight (kg)\n",
        "Ends,,Size\nsource_id,target_id,weight\n",
        "# source,target,weight\n",
        "#source,target,weight\n#\n",
        "u,v,weight\n",
    ],
)
def test_titles_and_headers(load, top):
    assert_graph(load(top + table(ROWS)), ROWS)


def test_blanks_may_mix_and_a_comment_may_follow(load):
    rows = [(1, 2, 0.5), (2, 3, 1), (1, 3, 2)]
    assert_graph(load("1\t2 0.5\n2 \t3\t1\n1 3\t\t2\n"), rows)
    assert_graph(load("1 2 0,5\n2 3 1\n1 3 2\n"), rows)
    assert_graph(load("1 2 0.5 # why\n2 3 1\n1 3 2\n"), rows)
    assert_graph(load("1,2,0.5\n2,3,1 # why\n1,3,2\n"), rows)


@pytest.mark.parametrize(
    ("large", "small"), [("1,234.5", "2.5"), ("1.234,5", "2,5"), ("1\u00a0234,5", "+25e-1")]
)
def test_marks_of_thousands(load, large, small):
    graph = load(f"a;b;{large}\na;c;{small}\n")
    assert_graph(graph, [("a", "b", 1234.5), ("a", "c", 2.5)])


@pytest.mark.parametrize("save", [str.encode, SAVINGS["gzip"], zipped])
def test_standard_input(monkeypatch, save):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(save(table(ROWS)))))
    assert_graph(read("-"), ROWS)


labels = st.text("ab,;\"\n\t #%'é7", min_size=1, max_size=6)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(
    st.lists(st.tuples(labels, labels), min_size=1, max_size=8),
    st.sampled_from(",;\t "),
    st.sampled_from(["\n", "\r\n"]),
)
def test_whatever_the_csv_module_quotes_is_read_back(load, rows, delimiter, ending):
    rows = [("a", "b"), *rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=csv.QUOTE_ALL)
    writer.writerows([HEADER[:2], *rows])
    assert_graph(load(text.getvalue()), rows)


@pytest.mark.parametrize(("delimiter", "cell"), [(";", "{}"), ("\t", "{}"), (",", '"{};"')])
def test_another_delimiter_in_every_label(load, delimiter, cell):
    rows = [("Roe, J", "Doe, K"), ("Doe, K", "Poe, L")]
    expected = [tuple(cell.format(name).strip('"') for name in row) for row in rows]
    assert_graph(load(table(rows, delimiter, cell)), expected)
