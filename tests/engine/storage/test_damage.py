"""A file that is not what was saved gives a clear error."""

import io
import json
import zipfile

import numpy as np
import pytest

import nbpr
from tests.engine.storage.sample import LABELS, TRUTH, N
from tests.oracles import assert_certified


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
