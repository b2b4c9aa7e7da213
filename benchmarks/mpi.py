"""Peak memory for each MPI rank as ranks are added, and the bytes exchanged in a sweep.

The ranks run on this machine. Both figures are counts, so the ranks may outnumber the cores.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np

import nbpr.mpi

_ON_EACH_RANK = "import sys; from benchmarks.mpi import measure; measure(*sys.argv[1:])"


def find_mpiexec() -> str | None:
    """Prefer MPICH's launcher for one machine, which listens on no port."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return shutil.which("mpiexec.gforker", path=folders) or shutil.which("mpiexec", path=folders)


def start_ranks(ranks: int, *arguments: object, **options: Any) -> "subprocess.Popen[Any]":
    """Start ``python *arguments`` on ranks that talk through shared memory or the loopback."""
    mpiexec = find_mpiexec()
    if mpiexec is None:
        raise SystemExit("mpiexec is not installed; pip install mpich supplies it")
    loopback = "lo0" if sys.platform == "darwin" else "lo"
    environment = os.environ | {
        "UCX_TLS": "self,sm",
        "FI_TCP_IFACE": loopback,
        "FI_SOCKETS_IFACE": loopback,
        "OMPI_MCA_btl_tcp_if_include": loopback,
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path]),
    }
    command = [mpiexec, "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, **options)


def metered(comm: Any, sizes: list[int]) -> Any:
    """The same communicator, which notes the bytes of each message of vertex or edge data."""

    class Metered(type(comm)):
        def Isend(self, piece: Any, *arguments: Any) -> Any:
            sizes.append(piece.nbytes)
            return super().Isend(piece, *arguments)

    return Metered(comm)


def measure(folder: str, n: str) -> None:
    """Read this rank's run of the edges and solve. Kernels allocate nothing, so NumPy sees all."""
    from mpi4py import MPI

    comm, sizes, marks = MPI.COMM_WORLD, [], []
    nbpr.mpi.pagerank([0], [1], n=2)
    stored = np.load(Path(folder, "edges.npy"), mmap_mode="r")
    tracemalloc.start()
    sources, targets = np.array_split(stored, comm.size, axis=1)[comm.rank].copy()
    result = nbpr.mpi.pagerank(
        sources,
        targets,
        n=int(n),
        comm=metered(comm, sizes),
        threads=1,
        progress=lambda *_: marks.append(sum(sizes)),
    )
    reports = comm.gather((tracemalloc.get_traced_memory()[1], marks[1] - marks[0]))
    if comm.rank == 0:
        peaks, sent = zip(*reports, strict=True)
        row = {
            "peak MB, largest rank": max(peaks) / 1e6,
            "that times ranks, B an edge": max(peaks) * comm.size / stored.shape[1],
            "MB sent in a sweep": sum(sent) / 1e6,
            "B an edge and sweep": sum(sent) / stored.shape[1],
            "sweeps": result.iterations,
        }
        Path(folder, "row.json").write_text(json.dumps(row))


def main() -> None:
    # Imported here, so that the ranks do without SciPy.
    from benchmarks.method import write_table
    from benchmarks.suites.graphs import load

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", default=["rmat-21", "web-21"])
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2, 4, 8])
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder for the output")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    rows = {}
    for arcs in map(load, arguments.graphs):
        print(f"{arcs.name}: {arcs.n:,} vertices, {len(arcs.sources):,} edges", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder, "edges.npy"), np.array([arcs.sources, arcs.targets], np.int64))
            for ranks in arguments.ranks:
                if start_ranks(ranks, "-c", _ON_EACH_RANK, folder, arcs.n).wait():
                    raise SystemExit(f"{arcs.name} failed on {ranks} ranks")
                rows[f"{arcs.name}, {ranks}"] = json.loads(Path(folder, "row.json").read_text())
    write_table(arguments.out / "mpi.md", "graph, ranks", rows)


if __name__ == "__main__":
    main()
