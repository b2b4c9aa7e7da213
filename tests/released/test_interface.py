"""A program written against any release still finds every name, parameter and flag."""

from importlib import import_module
from pathlib import Path

import pytest

from tests.released import interface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_the_releases_are_on_record():
    assert {"0.1.0", "0.2.0", "0.3.0"} <= {folder.name for folder in RELEASES}


@every_release
def test_nothing_is_removed_or_changed(release):
    released = (release / "interface.txt").read_text().splitlines()
    assert interface.broken_promises(released, list(interface.facts())) == []


@every_release
def test_each_name_imports_from_the_module_that_defined_it(release):
    public = dict(interface.public_objects())
    for name, home in map(str.split, (release / "homes.txt").read_text().splitlines()):
        assert getattr(import_module(home), name.rpartition(".")[2]) is public[name]


@pytest.mark.parametrize(
    ("successor", "compatible"),
    [
        (lambda graph, k=1, more=None, *, tol=0.5, extra=0: None, True),
        (lambda graph=None, k=1, tol=0.5: None, True),
        (lambda graph, count=1, *, tol=0.5: None, False),
        (lambda graph, k=2, *, tol=0.5: None, False),
        (lambda graph, k, *, tol=0.5: None, False),
        (lambda graph, *, k=1, tol=0.5: None, False),
        (lambda graph, first=0, k=1, *, tol=0.5: None, False),
        (lambda graph, k=1, *, tol=0.5, needed: None, False),
    ],
)
def test_the_guard_allows_additions_alone(successor, compatible):
    released = list(interface._parameters("f", lambda graph, k=1, *, tol=0.5: None))
    broken = interface.broken_promises(released, list(interface._parameters("f", successor)))
    assert (not broken) == compatible
