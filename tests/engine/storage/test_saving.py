"""A save replaces the old file in one step, or not at all."""

import errno
import gc
import mmap
import shutil
import sys
import weakref

import pytest

import nbpr
from tests.engine.storage.sample import EDGES, TRUTH
from tests.oracles import assert_certified
from tests.processes import start_python


@pytest.mark.skipif(sys.platform == "win32", reason="Windows replaces no file that is mapped")
def test_whoever_has_the_old_file_open_keeps_it(saved):
    old = nbpr.load(saved)
    nbpr.Graph.from_edges([0], [1]).save(saved)
    assert nbpr.load(saved).n == 2
    assert_certified(nbpr.pagerank(old), TRUTH, 1e-6)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses")
def test_windows_keeps_a_file_that_is_open(saved):
    old = nbpr.load(saved)
    with pytest.raises(PermissionError, match=r"graph\.nbpr"):
        nbpr.Graph.from_edges([0], [1]).save(saved)
    assert [*saved.parent.iterdir()] == [saved]
    assert_certified(nbpr.pagerank(old), TRUTH, 1e-6)


def test_the_file_is_unmapped_as_soon_as_its_graph_is_gone(saved, monkeypatch):
    """Windows could otherwise not replace it until the next garbage collection."""
    maps, make = [], mmap.mmap

    def watched(*arguments, **keywords):
        maps.append(weakref.ref(made := make(*arguments, **keywords)))
        return made

    def use(graph):
        nbpr.pagerank_local(graph, {graph.labels[0]}).top(1)
        nbpr.pagerank(graph.edit(add_vertices=["new"]), start=nbpr.pagerank(graph))
        nbpr.contributions(graph, graph.labels[0])
        graph.save(saved.with_name("copy"))

    use(nbpr.load(saved))
    monkeypatch.setattr(mmap, "mmap", watched)
    gc.disable()
    try:
        use(nbpr.load(saved))
        assert {each() for each in maps} == {None}
    finally:
        gc.enable()


def test_a_save_that_is_killed_midway(saved):
    before = saved.read_bytes()
    process = start_python(f"""
        import time, nbpr, nbpr.storage
        from tests.engine.storage.sample import EDGES

        def report(work):
            if work == "Building the matrix":
                print("midway", flush=True)
                time.sleep(200)

        nbpr.storage.save(EDGES.graph, {str(saved)!r}, report=report)
    """)
    with process:
        said = process.stdout.readline()
        process.kill()
    assert said == "midway\n"
    assert saved.read_bytes() == before
    if sys.platform == "linux":
        assert [*saved.parent.iterdir()] == [saved]


@pytest.mark.parametrize("is_nameless", [True, False])
def test_a_save_that_fails_midway_leaves_no_part(saved, monkeypatch, is_nameless):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("nbpr.storage.cache.clear_unused", full)
    if not is_nameless:
        monkeypatch.delattr("os.O_TMPFILE", raising=False)
    with pytest.raises(OSError, match=r"No space.*graph\.nbpr"):
        EDGES.graph().save(saved)
    assert ([*saved.parent.iterdir()], saved.read_bytes()) == ([saved], before)


def test_a_disk_that_is_too_small_is_told_first(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    with pytest.raises(OSError, match=r"about \d+ kB of disk is needed, but 1 kB"):
        EDGES.graph().save(tmp_path / "graph")
    assert not [*tmp_path.iterdir()]


def test_a_path_that_cannot_be_written(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        EDGES.graph().save(tmp_path / "nowhere" / "graph")
    with pytest.raises(ValueError, match="not a regular file"):
        EDGES.graph().save(tmp_path)
