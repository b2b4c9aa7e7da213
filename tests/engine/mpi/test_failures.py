"""Whatever goes wrong on one rank is raised on all, and the ranks go on to the next test."""

import itertools
import subprocess
import sys

import pytest

import nbpr.mpi
from tests.engine.mpi import jobs
from tests.oracles import random_edges

EDGES = random_edges(20, 60)
WEIGHTED = random_edges(20, 60, weighted=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sources": [20], "targets": [0]}, "on rank 1, edge 0 has the id 20 in sources"),
        ({"sources": [0], "targets": [-1]}, "the id -1 in targets"),
        ({"sources": [0.5], "targets": [0]}, "the id 0.5"),
        ({"sources": ["a"], "targets": [0]}, "such as 'a'"),
        ({"sources": [0]}, "1 sources but 20 targets"),
        ({"weights": [1.0]}, "1 weights for 20 edges"),
        ({"weights": [float("nan")] * 20}, "the weight of edge"),
        ({"weights": [1.0] * 20}, "rank 1 has weights, but rank 0 has none"),
        ({"alpha": 2}, "alpha must be a number"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"progress": 3}, "progress must be callable"),
        ({"personalization": {20: 1}}, "names 20, which is not a vertex"),
        ({"personalization": [1] * 20}, "must be a mapping"),
        ({"personalization": {3: 1}}, "personalization must be the same on every rank"),
        ({"n": 21}, "n must be the same on every rank, but is 20 on rank 0 and 21 on rank 1"),
        ({"alpha": 0.5}, "alpha must be the same"),
        ({"tol": 1e-3}, "tol must be the same"),
        ({"max_iter": 5}, "max_iter must be the same"),
    ],
)
def test_bad_input_on_one_rank(trio, arguments, message):
    for outcome in trio.outcomes(jobs.gathered, EDGES, overrides={1: arguments}):
        assert isinstance(outcome, ValueError)
        assert message in str(outcome)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"personalization": {3: 0}}, "zero everywhere"),
        ({"personalization": {3: 1}, "overrides": {2: {"personalization": {3: 2}}}}, "the same"),
        ({"n": 2**40}, "use more ranks"),
        ({"overrides": {rank: {"comm": "world"} for rank in range(3)}}, "intracommunicator"),
    ],
)
def test_bad_input_on_every_rank(trio, arguments, message):
    for outcome in trio.outcomes(jobs.gathered, EDGES, **arguments):
        assert isinstance(outcome, ValueError)
        assert message in str(outcome)


@pytest.mark.parametrize("ks", [(3, 3, 4), (3, -1, 3)])
def test_top_needs_the_same_k(trio, ks):
    for outcome in trio.outcomes(jobs.top_by_rank, EDGES, ks):
        assert isinstance(outcome, ValueError)
        assert "k must be" in str(outcome)


@pytest.mark.parametrize(
    ("progress", "kind"),
    [(jobs.divide_by_zero, ZeroDivisionError), (jobs.interrupt, KeyboardInterrupt)],
)
def test_an_exception_in_progress(trio, progress, kind):
    outcomes = trio.outcomes(jobs.gathered, EDGES, overrides={2: {"progress": progress}})
    assert [type(outcome) for outcome in outcomes] == [kind] * 3
    assert outcomes[0].__notes__ == ["Raised on MPI rank 2."]


def test_an_exception_that_cannot_be_unpickled(trio):
    texts = trio.run(jobs.error_text, EDGES, overrides={0: {"progress": jobs.raise_unsendable}})
    assert all("Unsendable('this and that')" in text for text in texts)


def test_a_failure_before_any_step(team_of):
    for step in itertools.count():
        outcomes = team_of(2).outcomes(jobs.failing_at_step, WEIGHTED, step)
        if outcomes == [None, None]:
            break
        assert [type(outcome) for outcome in outcomes] == [MemoryError] * 2
    assert step > 30


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", None)
    with pytest.raises(ImportError, match=r"nbpr\[mpi\]"):
        nbpr.mpi.pagerank([0], [1], n=2)


def test_the_module_loads_on_first_use_and_starts_nothing():
    script = (
        "import sys, nbpr; assert 'nbpr.mpi' not in sys.modules; nbpr.mpi.pagerank;"
        "assert not {'mpi4py', 'numba'} & set(sys.modules); assert not hasattr(nbpr, 'mpj')"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
