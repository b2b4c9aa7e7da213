"""A small file that asks for vast work is refused, under a cap on memory and time."""

import io
import subprocess
import sys
import zipfile

import pytest

from tests.adapters.files.samples import saved
from tests.adapters.files.test_workbooks import workbook

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from pr_adapters.cli import main
sys.exit(main(["rank", sys.argv[1]]))
"""


def entity_bomb():
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(12))
    return f'<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY e0 "x">{entities}]><graphml>&e12;'


def rewritten(kind, member, old, new, repeats=1):
    """A real workbook, in which a piece of one member is replaced."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(kind, Data=[("a", "b"), ("b", "c")]))) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name in source.namelist():
            before, found, after = source.read(name).partition(old if name == member else b"\0\0")
            assert found or name != member
            with archive.open(name, "w") as file:
                for piece in (before, *[new] * repeats * bool(found), after):
                    file.write(piece)
    return packed.getvalue()


SHEET, ROW = "xl/worksheets/sheet1.xml", b"<table:table-row>"
BOMBS = {
    "entities": (entity_bomb, "XML entities"),
    "an outside entity": (
        lambda: '<!DOCTYPE gexf [<!ENTITY e SYSTEM "file:///none">]><gexf>&e;</gexf>',
        "XML entities",
    ),
    "deep XML": (lambda: "<graphml>" + "<graph><node id='a'>" * 200_000, "more than 100 deep"),
    "deep JSON": (lambda: '{"nodes": ' + "[" * 2_000_000, "more than 100 deep"),
    "deep GML": (lambda: "graph [ " + "a [ " * 500_000, "more than 100 deep"),
    "inflation": (lambda: rewritten("xlsx", SHEET, b"<sheetData>", b" " * 2**20, 200), "100 MB"),
    "a far cell": (lambda: rewritten("xlsx", SHEET, b'r="B2"', b'r="XFD1048576"'), "100 MB"),
    "repeated rows": (
        lambda: rewritten(
            "ods",
            "content.xml",
            ROW,
            b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            b'office:value-type="float" office:value="1" table:number-columns-repeated="90"/>',
        ),
        "100 MB",
    ),
}


@pytest.mark.parametrize("name", BOMBS)
def test_it_is_refused_at_a_stated_limit(tmp_path, name):
    make, limit = BOMBS[name]
    command = [sys.executable, "-c", CAPPED, saved(tmp_path, make())]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert limit in done.stderr
