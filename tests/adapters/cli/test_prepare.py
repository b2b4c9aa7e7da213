"""``nbpr prepare``, and the other commands on what it saves."""

import gzip
import shutil

import numpy as np
import pytest

import nbpr
from pr_adapters.files import read
from pr_adapters.files.source import memory, spool
from pr_adapters.files.text import blocks
from tests.adapters.files.samples import ROWS, assert_graph, saved, table

ENDS = np.random.default_rng(0).integers(0, 300, (3000, 2)).tolist()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "graph.nbpr"


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--undirected",
        "--reverse --unweighted",
        "--distinct",
        "--bipartite",
        "--where weight!=2.0",
    ],
)
def test_each_command_gives_what_it_does_on_the_file(command, links, out, flags):
    assert command("prepare", links, "-o", out, *flags.split())[:2] == (0, "")
    seed = "source:7" if "bipartite" in flags else "7"
    for name, *more in ["rank"], ["rank", "--local", "--seed", seed], ["why", seed]:
        expected = command(name, links, *more, *flags.split())
        assert command(name, out, *more)[:2] == (0, expected.out)
    assert command("compare", out, "--variant", "auto").status == 0
    assert read(out).m == nbpr.load(out).m > 5


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
@pytest.mark.parametrize("label", ["{}", "v{}", "{}000000000000"])
def test_many_blocks_through_the_disk(command, tmp_path, out, monkeypatch, label, pack):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 999)
    monkeypatch.setattr(spool, "_MOST_IN_MEMORY", 2000)
    rows = [(label.format(u + 1), label.format(v + 1), 1 + u % 3) for u, v in ENDS]
    path = saved(tmp_path, pack(table([("from", "to", "weight"), *rows])))
    assert command("prepare", path, "-o", out, "--quiet") == (0, "", "")
    kind = str if "v" in label else int
    assert_graph(nbpr.load(out), [(kind(u), kind(v), w) for u, v, w in rows])
    assert {*tmp_path.iterdir()} == {path, out}


@pytest.mark.parametrize("flag", ["--undirected", "--weight w", "--distinct", "--where a=b"])
def test_a_flag_that_no_longer_applies(command, links, out, flag):
    command("prepare", links, "-o", out)
    assert f"{flag.split()[0]} does not apply to a saved" in command("rank", out, *flag.split()).err


def test_a_saved_graph_can_be_reversed_and_saved_afresh(command, links, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(nbpr, "__version__", "0.0.1")
        command("prepare", links, "-o", out)
    assert "no cache of this version" in command("rank", out).err
    new = out.with_name("new")
    assert command("prepare", out, "--reverse", "-o", new).status == 0
    assert "no cache of this version" not in command("rank", new).err
    assert_graph(read(new), [(v, u, w) for u, v, w in ROWS])


def test_a_damaged_one_is_named(command, links, out):
    command("prepare", links, "-o", out)
    out.write_bytes(out.read_bytes()[:-50])
    assert "graph.nbpr: the saved graph is damaged" in command("rank", out).err


def test_a_failure_leaves_nothing(command, tmp_path, out, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 999)
    path = saved(tmp_path, table(ENDS) + "1\n")
    assert "line 3001" in command("prepare", path, "-o", out).err
    assert command("prepare", path, "-o", path).status == 1

    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda folder: usage)
        assert "of disk is needed" in command("prepare", path, "-o", out).err
    assert [*tmp_path.iterdir()] == [path]
    assert path.read_text().endswith("\n1\n")


def test_too_little_memory_is_told_before_the_end_of_the_file(command, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 999)
    monkeypatch.setattr("nbpr.runtime.memory._ALWAYS_THERE", 0)
    monkeypatch.setattr("nbpr.runtime.memory._swap", int)
    for module in memory, nbpr.runtime.memory:
        monkeypatch.setattr(module, "memory_limit", lambda: 9000, raising=False)
    assert (
        "needs about 29 kB of memory" in command("rank", saved(tmp_path, table(ENDS) + "1\n")).err
    )


def test_a_list_beside_a_saved_graph_has_its_own_encoding(command, links, out, tmp_path):
    seeds = saved(tmp_path, "Zoë\n".encode("cp850"))
    assert command("prepare", links, "-o", out).status == 0
    found = command("rank", out, "--seeds", seeds, "--encoding", "cp850")
    assert (found.status, found.out) == (0, command("rank", out, "--seed", "Zoë").out)


def test_the_output_cannot_be_a_stream(command, links):
    assert "must be a file" in command("prepare", links, "-o", "-").err
