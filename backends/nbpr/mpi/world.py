"""All that the ranks say to each other, arranged so that a failure never leaves one waiting.

Every collective step opens with the same call, a gathering of small reports. A rank that fails,
wherever it does, makes that call once more with its exception. This meets whichever step the
others reach next, and they all raise.
"""

import contextlib
import pickle
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ints
from nbpr.base.extras import require

# Before MPI 4, a count is a C int. No message is longer than this, however much is exchanged.
PIECE_BYTES = 2**27

Value = TypeVar("Value")
Item = TypeVar("Item", bound=np.generic)


class World:
    """A private copy of the caller's communicator. Every method is collective."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.rank: int = comm.rank
        self.size: int = comm.size
        self._failure_is_known = False

    def allgather(self, value: Value) -> list[Value]:
        """Return a small value from each rank, in rank order."""
        reports = self.comm.allgather((None, value))
        for rank, (failure, _) in enumerate(reports):
            if failure is not None:
                self._failure_is_known = True
                raise _rebuilt(rank, *failure)
        return [value for _, value in reports]

    def announce(self, error: BaseException) -> None:
        """Make the other ranks raise ``error`` at their next step, unless it came from them."""
        if not self._failure_is_known:
            frozen = b""
            with contextlib.suppress(Exception):
                frozen = pickle.dumps(error)
            self.comm.allgather(((frozen, repr(error)), None))

    def agree(self, **arguments: object) -> None:
        """Insist that every rank has the same value for each argument."""
        everyone = self.allgather(arguments)
        for rank, theirs in enumerate(everyone):
            for name, value in everyone[0].items():
                if theirs[name] != value:
                    raise ValueError(
                        f"{name} must be the same on every rank, "
                        f"but is {value} on rank 0 and {theirs[name]} on rank {rank}"
                    )

    def add(self, *terms: Any) -> Floats:
        """Add each term over the ranks. All get the same bits, which MPI does not promise."""
        totals: Floats = np.sum(self.allgather(terms), axis=0, dtype=np.float64)
        return totals

    def add_counts(self, counts: Ints) -> Ints:
        totals = np.empty_like(counts)
        self.allgather(None)
        self.comm.Allreduce(counts, totals)
        return totals

    def incoming(self, outgoing: Ints) -> Ints:
        """Given how many items go to each rank, return how many come from each."""
        counts = np.empty_like(outgoing)
        self.allgather(None)
        self.comm.Alltoall(outgoing, counts)
        return counts

    def exchange(
        self,
        items: NDArray[Item],
        outgoing: Ints,
        incoming: Ints,
        into: NDArray[Item] | None = None,
    ) -> NDArray[Item]:
        """Send each rank its run of ``items``, and return the runs received, in rank order."""
        received = np.empty(incoming.sum(), items.dtype) if into is None else into
        receipts, sendings = _pieces(received, incoming), _pieces(items, outgoing)
        self.allgather(None)
        # Messages between two ranks keep their order, so the pieces need no tags.
        requests = [self.comm.Irecv(piece, rank) for rank, piece in receipts]
        requests += [self.comm.Isend(piece, rank) for rank, piece in sendings]
        for request in requests:
            request.Wait()
        return received

    def gather(self, items: NDArray[Item]) -> NDArray[Item]:
        """Return every rank's items to rank 0, in rank order, and none to the others."""
        outgoing = np.zeros(self.size, np.int64)
        outgoing[0] = len(items)
        return self.exchange(items, outgoing, self.incoming(outgoing))


@contextlib.contextmanager
def together(comm: Any) -> Iterator[World]:
    """Run a block on every rank of ``comm``. If it raises on one, it raises on all."""
    world = World(communicator(comm).Dup())
    try:
        yield world
        world.allgather(None)
    except BaseException as error:
        world.announce(error)
        raise
    finally:
        world.comm.Free()


def communicator(comm: Any) -> Any:
    """Validate the caller's communicator. None means every rank."""
    try:
        mpi = require("mpi4py.MPI", "mpi")
    except RuntimeError as error:
        raise ImportError(
            "mpi4py found no MPI library; use your cluster's, or pip install mpich"
        ) from error
    if comm is None:
        return mpi.COMM_WORLD
    if not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise ValueError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
    return comm


def _pieces(items: NDArray[Item], counts: Ints) -> list[tuple[int, NDArray[Item]]]:
    """Cut consecutive runs, one for each rank, into views that fit a message."""
    longest, ends = PIECE_BYTES // items.itemsize, counts.cumsum()
    return [
        (rank, items[first : min(first + longest, ends[rank])])
        for rank in np.flatnonzero(counts).tolist()
        for first in range(ends[rank] - counts[rank], ends[rank], longest)
    ]


def _rebuilt(rank: int, frozen: bytes, description: str) -> BaseException:
    """Another rank's exception, or a stand-in if it could not make the journey."""
    try:
        error: BaseException = pickle.loads(frozen)
    except Exception:
        error = RuntimeError(description)
    error.add_note(f"Raised on MPI rank {rank}.")
    return error
