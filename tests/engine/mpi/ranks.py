"""Real MPI ranks that stay alive between tests, and run the functions that tests hand them.

Starting a rank costs a second of imports, so one team of each size serves every test.
"""

import os
import pickle
import sys
import time
from pathlib import Path

import pytest

from benchmarks.mpi import find_mpiexec, start_ranks

_PATIENCE_SECONDS = 120


def launch(ranks, *arguments, **options):
    """Start ``python *arguments`` on ranks of this machine, or skip where MPI is absent."""
    pytest.importorskip("mpi4py")
    if find_mpiexec() is None:
        pytest.skip("mpiexec is not installed")
    return start_ranks(ranks, *arguments, **options)


class Team:
    """Jobs and outcomes travel as files, so that they owe nothing to the code under test."""

    def __init__(self, size, folder):
        self.size, self._folder, self._jobs = size, folder, 0
        self._process = launch(
            size, "-W", "error", "-m", "tests.engine.mpi.ranks", folder, os.getpid()
        )

    def outcomes(self, job, *arguments, **keywords):
        """Run ``job(comm, ...)`` on every rank; return what each returned or raised."""
        self._jobs += 1
        _post(self._folder / f"{self._jobs}", (job, arguments, keywords))
        deadline = time.monotonic() + _PATIENCE_SECONDS

        def hopeful():
            return self._process.poll() is None and time.monotonic() < deadline

        return [_await(self._folder / f"{self._jobs}.{rank}", hopeful) for rank in range(self.size)]

    def run(self, job, *arguments, **keywords):
        """Like ``outcomes``, for a job that should succeed."""
        outcomes = self.outcomes(job, *arguments, **keywords)
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
        return outcomes

    def close(self):
        _post(self._folder / f"{self._jobs + 1}", None)
        try:
            assert self._process.wait(10) == 0
        finally:
            self._process.terminate()
            self._process.wait()


def _post(path, value):
    draft = path.with_name(path.name + ".draft")
    draft.write_bytes(pickle.dumps(value))
    draft.replace(path)


def _await(path, hopeful):
    while not path.exists():
        assert hopeful(), "the ranks died or are deadlocked"
        time.sleep(0.005)
    return pickle.loads(path.read_bytes())


def _serve(folder, parent):
    from mpi4py import MPI

    def parent_lives():
        os.kill(parent, 0)
        return True

    comm, number = MPI.COMM_WORLD, 1
    while order := _await(folder / f"{number}", parent_lives):
        job, arguments, keywords = order
        try:
            outcome = job(comm, *arguments, **keywords)
        except BaseException as error:
            outcome = error
        _post(folder / f"{number}.{comm.rank}", outcome)
        number += 1


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
