"""Reading GraphML and GEXF, in edges a second, beside NetworkX's readers."""

import tempfile
from functools import partial
from pathlib import Path

import networkx as nx

from benchmarks.method import best_times, command_line, write_table
from benchmarks.suites.graphs import load
from pr_adapters.files import read


def rates(G: nx.DiGraph, kind: str, path: Path, repeats: int) -> dict[str, float]:
    getattr(nx, f"write_{kind}")(G, path)
    if (graph := read(path)).n != len(G) or graph.m != G.number_of_edges():
        raise SystemExit(f"the {kind} was misread")
    readers = {"nbpr": partial(read, path), "NetworkX": partial(getattr(nx, f"read_{kind}"), path)}
    return {name: graph.m / seconds for name, seconds in best_times(readers, repeats).items()}


def main() -> None:
    arguments = command_line(__doc__, [])
    arcs = load((arguments.graphs or ["web-15"])[0]).weighted()
    rows = zip(*(column.tolist() for column in arcs[2:]), strict=True)
    (weighted := nx.DiGraph()).add_weighted_edges_from(rows)
    graphs = {"": nx.DiGraph(weighted.edges), ", weighted": weighted}
    with tempfile.TemporaryDirectory() as folder:
        table = {
            kind + name: rates(G, kind, Path(folder, "graph"), arguments.repeats)
            for kind in ("graphml", "gexf")
            for name, G in graphs.items()
        }
    write_table(arguments.out / "markup.md", "format", table)


if __name__ == "__main__":
    main()
