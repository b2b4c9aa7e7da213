"""Race nbpr against its peers at equal, verified accuracy. Each figure is their time over ours."""

import faulthandler
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import nbpr
import pr_adapters.igraph
from benchmarks import charts
from benchmarks.method import (
    SHORT_PAUSE_SECONDS,
    best_times,
    command_line,
    error,
    power_method,
    verify,
    with_summary,
    write_table,
)
from benchmarks.peers import (
    IGRAPH_SLACK,
    IGRAPH_TOL,
    PEERS,
    igraph_graph,
    loosest_setting,
    networkx_graph,
)
from benchmarks.suites.graphs import Arcs, benchmark_set, everyday_set
from nbpr.base.arrays import Floats

# Every peer but igraph is compared at the default.
_TOL = 1e-6
# A NetworkX graph takes about 400 bytes an edge.
_MOST_EDGES_FOR_NETWORKX = 5_000_000

Row = dict[str, float]


def _ratio(
    theirs: Callable[[], Any], ours: Callable[[], Any], repeats: int, *pause: float
) -> float:
    times = best_times({"theirs": theirs, "ours": ours}, repeats, *pause)
    return times["theirs"] / times["ours"]


def _seeds(arcs: Arcs, queries: int) -> list[list[int]]:
    """Five vertices with out-edges for each query."""
    rng, candidates = np.random.default_rng(queries), np.unique(arcs.sources)
    return [rng.choice(candidates, 5, replace=False).tolist() for _ in range(queries)]


def against_igraph(arcs: Arcs, truth: Floats, repeats: int, notes: Row) -> Row:
    host, graph, [seeds] = igraph_graph(arcs), arcs.graph(), _seeds(arcs, 1)
    heavy = arcs.weighted()
    host.es["weight"], heavy_graph = np.asarray(heavy.weights).tolist(), heavy.graph()
    solve = partial(nbpr.pagerank, tol=IGRAPH_TOL)
    contests: dict[str, tuple[Callable[[], Any], Callable[[], Any], Floats]] = {
        "prepared": (host.pagerank, lambda: solve(graph).scores, truth),
        "weighted": (
            lambda: host.pagerank(weights="weight"),
            lambda: solve(heavy_graph).scores,
            power_method(heavy)(),
        ),
        "personalized": (
            lambda: host.personalized_pagerank(reset_vertices=seeds),
            lambda: solve(graph, personalization=dict.fromkeys(seeds, 1)).scores,
            power_method(arcs)(seeds=seeds),
        ),
        "adapter, one-shot": (host.pagerank, lambda: pr_adapters.igraph.pagerank(host), truth),
    }
    row = {}
    for name, (theirs, ours, expected) in contests.items():
        verify("igraph", theirs(), expected, IGRAPH_SLACK)
        verify("nbpr", ours(), expected, IGRAPH_TOL)
        row[name] = _ratio(theirs, ours, repeats)
    notes["nbpr at 1e-10, ms"] = 1e3 * best_times({0: contests["prepared"][1]}, repeats)[0]
    notes["sweeps"] = solve(graph).iterations
    return row


def everyday_calls(arcs: Arcs, repeats: int) -> Row:
    """Against igraph too, where a call takes a millisecond or so."""
    truth = power_method(arcs)()
    host, graph, [[seed, *_]] = igraph_graph(arcs), arcs.graph(), _seeds(arcs, 1)
    solve = partial(nbpr.pagerank, graph, tol=IGRAPH_TOL)
    contests: dict[str, tuple[Callable[[], Any], Callable[[], Any], Floats]] = {
        "prepared": (host.pagerank, lambda: solve().scores, truth),
        "one seed": (
            lambda: host.personalized_pagerank(reset_vertices=seed),
            lambda: solve(personalization={seed: 1}).scores,
            power_method(arcs)(seeds=[seed]),
        ),
        "adapter, one-shot": (host.pagerank, lambda: pr_adapters.igraph.pagerank(host), truth),
        "alpha 0.99": (
            lambda: host.pagerank(damping=0.99),
            lambda: solve(alpha=0.99).scores,
            power_method(arcs, 0.99)(1e-15),
        ),
    }
    for theirs, ours, expected in contests.values():
        verify("igraph", theirs(), expected, 10 * IGRAPH_SLACK)
        verify("nbpr", ours(), expected, IGRAPH_TOL)
    return {
        name: _ratio(*pair[:2], repeats, SHORT_PAUSE_SECONDS) for name, pair in contests.items()
    }


def _many_queries(arcs: Arcs, loop: Callable[[list[int]], Any], repeats: int) -> float:
    """The time of a loop over 32 queries, over that of ``pagerank_many``."""
    graph, queries = arcs.graph(), _seeds(arcs, 32)

    def together() -> list[nbpr.Result]:
        return list(nbpr.pagerank_many(graph, map(set, queries), tol=IGRAPH_TOL))

    reference = power_method(arcs)
    # Each result has its certificate; one in eight is also checked from outside.
    for seeds, result in list(zip(queries, together(), strict=True))[::8]:
        verify("pagerank_many", result.scores, reference(seeds=seeds), IGRAPH_TOL)
    # igraph never returns for a few seed sets, and cannot be interrupted. Show where, and stop.
    faulthandler.dump_traceback_later(repeats * (30 + len(arcs.sources) / 50_000), exit=True)
    loop(queries[0])
    ratio = _ratio(lambda: [*map(loop, queries)], together, repeats)
    faulthandler.cancel_dump_traceback_later()
    return ratio


def against_igraphs_loop(arcs: Arcs, truth: Floats, repeats: int, notes: Row) -> Row:
    rank = igraph_graph(arcs).personalized_pagerank
    return {"igraph in a loop": _many_queries(arcs, lambda q: rank(reset_vertices=q), repeats)}


def against_own_loop(arcs: Arcs, truth: Floats, repeats: int, notes: Row) -> Row:
    rank = partial(nbpr.pagerank, arcs.graph(), tol=IGRAPH_TOL)
    return {"nbpr in a loop": _many_queries(arcs, lambda q: rank(personalization=set(q)), repeats)}


def against_others(arcs: Arcs, truth: Floats, repeats: int, notes: Row) -> Row:
    ours, row = partial(nbpr.pagerank, arcs.graph(), tol=_TOL), {}
    verify("nbpr", ours().scores, truth, _TOL)
    for name, prepare in PEERS.items():
        peer = prepare(arcs)
        theirs = partial(peer.solve, loosest_setting(peer, truth, _TOL))
        verify(name, peer.to_scores(theirs()), truth, _TOL)
        row[name] = _ratio(theirs, ours, repeats)
    return row


def against_networkx(arcs: Arcs, truth: Floats, repeats: int, notes: Row) -> Row:
    if len(arcs.sources) > _MOST_EDGES_FOR_NETWORKX:
        return {}
    G = networkx_graph(arcs)
    theirs, ours = (partial(nx.pagerank, G, backend=name) for name in ("networkx", "nbpr"))
    verify("nbpr", list(ours().values()), truth, _TOL)
    notes["NetworkX's L1 error"] = error(list(theirs().values()), truth)
    return {"NetworkX": _ratio(theirs, ours, repeats)}


def small_graphs(repeats: int) -> dict[str, Row]:
    """NetworkX against the backend where overhead is everything; each time is of 20 calls."""

    def calls(G: nx.Graph, backend: str) -> list[Any]:
        return [nx.pagerank(G, backend=backend) for _ in range(20)]

    families: dict[str, Callable[[int], nx.Graph]] = {
        "random directed": lambda n: nx.gnm_random_graph(n, 4 * n, seed=0, directed=True),
        "preferential": lambda n: nx.barabasi_albert_graph(n, 2, seed=0),
        "path": nx.path_graph,
    }
    rows: dict[str, Row] = defaultdict(dict)
    for name, family in families.items():
        for n in (10, 100, 1000):
            theirs, ours = (partial(calls, family(n), name) for name in ("networkx", "nbpr"))
            truth = nx.pagerank(family(n), tol=1e-12 / n, max_iter=1000, backend="networkx")
            verify("nbpr", list(ours()[0].values()), np.array(list(truth.values())), _TOL)
            rows[name][f"{n:,} nodes"] = _ratio(theirs, ours, repeats)
    return rows


CONTESTS = {
    "igraph": against_igraph,
    "many": against_igraphs_loop,
    "loop": against_own_loop,
    "others": against_others,
    "networkx": against_networkx,
}


def main() -> None:
    arguments = command_line(__doc__, [*CONTESTS, "everyday", "small"])
    if "small" in arguments.parts:
        write_table(arguments.out / "small.md", "graph", small_graphs(arguments.repeats))
    if "everyday" in arguments.parts:
        graphs = benchmark_set(arguments.graphs or everyday_set())
        rows = with_summary({each.name: everyday_calls(each, arguments.repeats) for each in graphs})
        write_table(arguments.out / "everyday.md", "graph", rows)
        del rows["worst"]
        charts.bars(arguments.out / "everyday.png", "nbpr against igraph", "times faster", rows)
    tables: dict[str, dict[str, Row]] = {part: {} for part in arguments.parts if part in CONTESTS}
    notes: dict[str, Row] = defaultdict(dict)
    for arcs in benchmark_set(arguments.graphs) if tables else ():
        truth = power_method(arcs)()
        for part, table in tables.items():
            table[arcs.name] = CONTESTS[part](arcs, truth, arguments.repeats, notes[arcs.name])
            print(arcs.name, {name: round(ratio, 1) for name, ratio in table[arcs.name].items()})
    overview: dict[str, Row] = defaultdict(dict)
    for part, table in tables.items():
        write_table(arguments.out / f"{part}.md", "graph", with_summary(table))
        for name, row in with_summary(table).items():
            if part not in ("many", "loop") and name != "worst":
                overview[name] |= {"igraph": row["prepared"]} if part == "igraph" else row
    if any(notes.values()):
        write_table(arguments.out / "notes.md", "graph", notes)
    if overview:
        charts.bars(arguments.out / "peers.png", "nbpr against its peers", "times faster", overview)


if __name__ == "__main__":
    main()
