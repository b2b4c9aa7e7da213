"""A file that is not what was saved gives a clear error, and a failed save leaves the old one."""

import errno
import io
import json
import shutil
import sys
import zipfile

import numpy as np
import pytest

import nbpr
from tests.oracles import assert_certified, dense_solve, random_edges
from tests.processes import start_python

N = 400
EDGES = random_edges(N, 5 * N, weighted=True)
LABELS = [f"v{k}" for k in range(N)]
TRUTH = dense_solve(EDGES)


@pytest.fixture
def saved(tmp_path):
    nbpr.Graph.from_edges(*EDGES[1:], labels=LABELS).save(path := tmp_path / "graph.nbpr")
    return path


def refusal(path, content):
    """None if it opens, in which case it must be the whole graph."""
    # A new file, as the old one may still be mapped.
    (copy := path.with_name("copy")).unlink(missing_ok=True)
    copy.write_bytes(content)
    try:
        graph = nbpr.load(copy)
    except ValueError as error:
        return str(error)
    assert [*graph.labels] == LABELS
    assert_certified(nbpr.pagerank(graph), TRUTH, 1e-6)
    return None


def test_truncated_anywhere(saved):
    content = saved.read_bytes()
    for end in [*range(40, len(content), 211), *range(len(content) - 30, len(content))]:
        assert "copy: the saved graph is damaged" in refusal(saved, content[:end])


def test_a_flipped_bit_anywhere(saved):
    content, rng = saved.read_bytes(), np.random.default_rng(0)
    with zipfile.ZipFile(saved) as archive:
        directory = archive.start_dir
    places = [*range(200), *range(200, directory, 151), *range(directory, len(content), 3)]
    refused = 0
    for place in places:
        flipped = bytearray(content)
        flipped[place] ^= 1 << rng.integers(8)
        if message := refusal(saved, flipped):
            refused += 1
            assert "damaged" in message or "no saved graph" in message, message
    # The rest are in fields that mean nothing to a graph, such as a member's date.
    assert refused > len(places) / 2


@pytest.mark.parametrize("content", [b"", b"a,b\n" * 99, b"PK\5\6" + bytes(18)])
def test_a_foreign_file(saved, content):
    assert "no saved graph" in refusal(saved, content)


def test_another_programs_npz(saved):
    np.savez(buffer := io.BytesIO(), offsets=[0, 1], sources=[0])
    assert "no saved graph" in refusal(saved, buffer.getvalue())


def rewritten(path, keep_cache=False, compression=zipfile.ZIP_STORED, facts=(), **changes):
    """As another program would write it: with right checksums."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name == "nbpr.json":
                content = json.dumps(json.loads(content) | dict(facts), indent=1)
            elif change := changes.get(name.removesuffix(".npy")):
                np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content))))
                content = buffer.getvalue()
            if keep_cache or not name.startswith("cache"):
                new.writestr(name, content, compression)
    return out.getvalue()


def with_entry(at, value):
    return lambda array: np.concatenate(
        [array[:at], np.array([value], array.dtype), array[at + 1 :]]
    )


@pytest.mark.parametrize("keep_cache", [False, True])
def test_a_copy_whose_arrays_are_not_aligned_opens(saved, keep_cache):
    assert refusal(saved, rewritten(saved, keep_cache)) is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"facts": {"version": 2}}, "newer nbpr, in version 2"),
        ({"facts": {"n": N + 1}}, "wrong type or length"),
        ({"facts": {"n": "many"}}, "no valid 'n'"),
        ({"facts": {"m": -7}}, "out of range"),
        ({"facts": {"weights": "heavy"}}, "out of range"),
        ({"facts": {"directed": False}}, "one way only"),
        ({"facts": {"labels": []}}, "not 400 labels"),
        ({"facts": {"labels": [{"kind": "text"}]}}, "not described"),
        ({"compression": zipfile.ZIP_DEFLATED}, "compressed"),
        ({"sources": with_entry(5, N)}, "no vertex"),
        ({"sources": lambda array: array.astype(np.int64)}, "wrong type"),
        ({"sources": lambda array: array.astype(object)}, "no flat array"),
        ({"sources": with_entry(5, 1), "keep_cache": True}, "another program has changed it"),
        ({"offsets": with_entry(5, 10**9)}, "does not rise"),
        ({"weights": with_entry(5, np.nan)}, "not finite"),
        ({"weights": with_entry(5, -1)}, "negative"),
        ({"labels0": with_entry(3, ord("0"))}, "repeated"),
        ({"labels0": with_entry(3, 255)}, "not UTF-8"),
        ({"labels0_offsets": with_entry(3, -1)}, "does not rise"),
    ],
)
def test_right_checksums_over_a_wrong_graph(saved, changes, message):
    assert message in refusal(saved, rewritten(saved, **changes))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows replaces no file that is mapped")
def test_whoever_has_the_old_file_open_keeps_it(saved):
    old = nbpr.load(saved)
    nbpr.Graph.from_edges([0], [1]).save(saved)
    assert nbpr.load(saved).n == 2
    assert_certified(nbpr.pagerank(old), TRUTH, 1e-6)


def test_a_save_that_is_killed_midway(saved):
    before = saved.read_bytes()
    process = start_python(f"""
        import time, nbpr, nbpr.storage
        from tests.engine.variants.cases import web_edges

        def report(work):
            if work == "Building the matrix":
                print("midway", flush=True)
                time.sleep(200)

        nbpr.storage.save(web_edges().graph, {str(saved)!r}, report=report)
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
    with pytest.raises(OSError, match="about 1 MB of disk is needed"):
        EDGES.graph().save(tmp_path / "graph")
    assert not [*tmp_path.iterdir()]


def test_a_path_that_cannot_be_written(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        EDGES.graph().save(tmp_path / "nowhere" / "graph")
    with pytest.raises(ValueError, match="not a regular file"):
        EDGES.graph().save(tmp_path)
