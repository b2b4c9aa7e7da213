"""What the tests run on each rank."""

import contextlib
import io
import tracemalloc
from unittest import mock

import numpy as np

import nbpr
from benchmarks.mpi import metered
from nbpr.mpi import halo, partition, world
from pr_adapters.cli import main
from pr_adapters.files.text import blocks


def rank(comm, edges, share="strided", overrides=None, **options):
    """Rank this rank's share of ``edges``. ``overrides`` maps a rank to its own arguments."""
    mine = {
        "strided": slice(comm.rank, None, comm.size),
        "last": slice(None if comm.rank == comm.size - 1 else 0),
    }[share]
    arguments = {"sources": edges.sources[mine], "targets": edges.targets[mine], "n": edges.n}
    if edges.weights is not None and len(arguments["sources"]):
        arguments["weights"] = edges.weights[mine]
    arguments |= {"comm": comm} | options | (overrides or {}).get(comm.rank, {})
    return nbpr.mpi.pagerank(**arguments)


def gathered(comm, edges, **options):
    return rank(comm, edges, **options).gather()


def described(comm, edges, k, **options):
    result = rank(comm, edges, **options)
    return {
        "vertices": result.vertices,
        "slice": result.to_dict(),
        "bound": result.error_bound,
        "top": result.top(k),
        "certain": result.top_is_certain(k),
        "whole": result.gather(),
    }


def shortfall(comm, edges, **options):
    try:
        rank(comm, edges, **options)
    except nbpr.NotConverged as error:
        return str(error), error.result.gather()


def top_by_rank(comm, edges, ks):
    return rank(comm, edges).top(ks[comm.rank])


def with_progress(comm, edges):
    log = []
    result = rank(comm, edges, progress=lambda *entry: log.append(entry))
    return log, result.iterations


def in_halves(comm, graphs):
    """Solve two graphs at once, with a message of the caller's own in flight."""
    half = comm.Split(comm.rank % 2)
    sending = half.isend("mine", (half.rank + 1) % half.size)
    result = gathered(half, graphs[comm.rank % 2])
    assert half.recv() == "mine"
    sending.wait()
    half.Free()
    return result


def spying(comm, edges, piece_bytes=world.PIECE_BYTES, batch=partition.BATCH):
    """Solve, and return the answer, the largest message, and the bytes sent in one sweep."""
    sent, marks = [], []

    with (
        mock.patch.object(world, "PIECE_BYTES", piece_bytes),
        mock.patch.object(partition, "BATCH", batch),
    ):
        result = rank(metered(comm, sent), edges, progress=lambda *_: marks.append(sum(sent)))
        return result.gather(), max(sent), marks[1] - marks[0], result.vertices


def peak_on_a_ring(comm, n):
    """The most bytes that a solve allocates, on a ring of which each rank makes only its arc."""
    sources = np.arange(comm.rank, n, comm.size)
    targets = (sources + 1) % n
    nbpr.mpi.pagerank([0], [1], n=2)
    with mock.patch.object(partition, "BATCH", 2**12):
        tracemalloc.start()
        nbpr.mpi.pagerank(sources, targets, n=n, threads=1).top()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


def ghosts_of_wide_ids(comm, first, count):
    """Give each rank ``count`` vertices from ``first`` on; return the ids that its columns name."""
    cuts = first + count * np.arange(comm.size + 1)
    ids = np.arange(cuts[0], cuts[-1])
    with world.together(comm) as ranks:
        balanced = partition.balanced_cuts(ranks, ids[comm.rank :: comm.size], cuts[-1], 0)
        mine = slice(comm.rank, None, comm.size)
        edges = partition.send_to_owners(
            ranks, partition.Edges(ids[::-1][mine], ids[mine], None), cuts
        )
        around, columns = halo.number_columns(ranks, cuts, edges.sources)
        names = np.zeros(around.columns)
        names[:count] = around.vertices
        around.refresh(names)
    return balanced, names[columns], cuts[comm.rank] + edges.targets.astype(np.int64)


def failing_at_step(comm, edges, step):
    """Let the last rank run out of memory just before its ``step``-th collective step."""
    allgather, steps = world.World.allgather, iter(range(10**6))

    def faltering(self, value):
        if next(steps) == step and comm.rank == comm.size - 1:
            raise MemoryError
        return allgather(self, value)

    with mock.patch.object(world.World, "allgather", faltering):
        result = rank(comm, edges, tol=2, alpha=0.1)
        result.top()
        result.gather()


class Unsendable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def interrupt(sweep, error):
    if sweep == 3:
        raise KeyboardInterrupt


def divide_by_zero(sweep, error):
    return 1 / (sweep - 3)


def raise_unsendable(sweep, error):
    raise Unsendable("this", "that")


def error_text(comm, edges, **options):
    try:
        rank(comm, edges, **options)
    except Exception as error:
        return repr(error)


def command(comm, *arguments, block_bytes=blocks.BLOCK_BYTES):
    """Run ``nbpr rank`` on this rank; return its status, its output and its messages."""
    output, messages = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    with (
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(messages),
        mock.patch.object(blocks, "BLOCK_BYTES", block_bytes),
    ):
        try:
            status = main(["rank", *map(str, arguments)])
        except SystemExit as leaving:
            status = leaving.code
    return status, output.buffer.getvalue().decode(), messages.getvalue()
