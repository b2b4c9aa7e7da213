"""What a library writes comes back as the same graph, or else with a warning or a refusal."""

import json
import warnings
from collections import Counter
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import nbpr
from pr_adapters.files import ReadingWarning, read
from tests.oracles import l1

SEEDS = 24


def random_graph(seed):
    """Connected enough to have no isolated vertex, which many formats cannot hold."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 14 if seed % 6 else 70))
    G = nx.empty_graph(n, nx.DiGraph)
    G.add_edges_from(zip(range(n), (np.arange(n) + rng.integers(1, n, n)) % n, strict=True))
    G.add_edges_from(
        (a, b) for a, b in rng.integers(0, n, (int(n * rng.uniform(0.3, 2)), 2)) if a != b
    )
    weights = [None, lambda: int(rng.integers(1, 9)), lambda: float(rng.random() ** 9)][seed % 3]
    H = nx.empty_graph(n, nx.DiGraph)
    H.add_edges_from((int(a), int(b), {"weight": weights()} if weights else {}) for a, b in G.edges)
    return nx.relabel_nodes(H, lambda at: f"n{at:02}x") if seed % 2 else H


def rows(G):
    return [(a, b, *data.values()) for a, b, data in G.edges(data=True)]


def frame(G, named):
    return nx.to_pandas_edgelist(G) if named else pd.DataFrame(rows(G))


def with_igraph(format):
    def write(G, path):
        g = igraph.Graph.from_networkx(G, vertex_attr_hashable="name")
        g.vs["name"] = g.vs["id" if format == "pajek" else "name"] = [*map(str, G)]
        weights = "weight" if nx.is_weighted(G) else None
        options = {
            "ncol": {"weights": weights},
            "lgl": {"weights": weights},
            "adjacency": {"attribute": weights},
            "dimacs": {"source": 0, "target": 1, "capacity": weights or [1] * g.ecount()},
        }
        g.write(str(path), format, **options.get(format, {}))

    return write


def as_json(convert):
    return lambda G, path: path.write_text(json.dumps(convert(G)))


def numbered(G):
    return nx.convert_node_labels_to_integers(G)


NAMED = {
    "nx edgelist": nx.write_edgelist,
    "nx edgelist, commas": partial(nx.write_edgelist, delimiter=","),
    "nx weighted": nx.write_weighted_edgelist,
    "nx GraphML": nx.write_graphml,
    "nx GEXF": nx.write_gexf,
    "nx GML": nx.write_gml,
    "nx Pajek": nx.write_pajek,
    "nx node-link": as_json(partial(nx.node_link_data, edges="edges")),
    "nx node-link, links": as_json(partial(nx.node_link_data, edges="links")),
    **{
        f"igraph {format}": with_igraph(format)
        for format in ("ncol", "graphml", "graphmlz", "gml", "pajek")
    },
    "pandas": lambda G, path: frame(G, True).to_csv(path),
    "pandas, tabs": lambda G, path: frame(G, True).to_csv(path, sep="\t", index=False),
    "pandas, commas for points": lambda G, path: frame(G, True).to_csv(path, sep=";", decimal=","),
    "pandas, bare": lambda G, path: frame(G, False).to_csv(path, header=False, index=False),
    "pandas, default names": lambda G, path: frame(G, False).to_csv(path),
    "pandas, Parquet": lambda G, path: frame(G, True).to_parquet(path),
    "pandas, adjacency": lambda G, path: nx.to_pandas_adjacency(G).to_csv(path),
    "pandas, JSON": lambda G, path: frame(G, True).to_json(
        path, orient="records", double_precision=15
    ),
}
UNWEIGHTED = {
    "nx adjlist": nx.write_adjlist,
    "nx adjlist, commas": partial(nx.write_adjlist, delimiter=","),
    "nx edgelist, no data": partial(nx.write_edgelist, data=False),
}
BY_POSITION = {
    "igraph adjacency": with_igraph("adjacency"),
    "igraph DIMACS": with_igraph("dimacs"),
    "NumPy, matrix": lambda G, path: np.savetxt(path, nx.to_numpy_array(G)),
    "NumPy, matrix with commas": lambda G, path: np.savetxt(
        path, nx.to_numpy_array(G), "%.17g", ","
    ),
    "NumPy, rows": lambda G, path: np.savetxt(path, rows(numbered(G)), "%.17g", header="edges"),
    "SciPy, sparse": lambda G, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(G)),
    "SciPy, dense": lambda G, path: scipy.io.mmwrite(path, nx.to_numpy_array(G)),
}
IN_DOUBT = {
    "nx multiline": nx.write_multiline_adjlist,
    "nx adjacency JSON": as_json(nx.adjacency_data),
    "nx Cytoscape": as_json(nx.cytoscape_data),
    "nx graph6": lambda G, path: nx.write_graph6(numbered(G).to_undirected(), path),
    **{f"igraph {format}": with_igraph(format) for format in ("lgl", "dot", "leda", "pickle")},
    "pandas, index alone": lambda G, path: frame(G, False).to_csv(path, header=False),
    "pandas, adjacency with no index": lambda G, path: nx.to_pandas_adjacency(G).to_csv(
        path, index=False
    ),
    "pandas, adjacency with no header": lambda G, path: nx.to_pandas_adjacency(G).to_csv(
        path, header=False
    ),
    "SciPy, Harwell-Boeing": lambda G, path: scipy.io.hb_write(
        path, nx.to_scipy_sparse_array(G, dtype=float)
    ),
}
WRITERS = NAMED | UNWEIGHTED | BY_POSITION | IN_DOUBT


def outcome(name, G, path):
    with warnings.catch_warnings(action="ignore"):
        WRITERS[name](G, path)
    try:
        graph = read(path)
    except (ValueError, ReadingWarning) as error:
        return f"not quiet: {error}"
    weight = None if name in UNWEIGHTED else "weight"
    truth = nx.pagerank(G, weight=weight, tol=1e-15, max_iter=1000, backend="networkx")
    if name not in BY_POSITION:
        assert [*map(str, graph.labels)] == [*map(str, G)]
    assert graph.m == G.number_of_edges()
    assert l1(nbpr.pagerank(graph, tol=1e-11).scores, [*truth.values()]) < 1e-9
    return "read"


@pytest.mark.parametrize("name", WRITERS)
def test_nothing_is_quietly_misread(tmp_path, name):
    # SciPy adds this suffix to any other name.
    path = tmp_path / "graph.mtx"
    outcomes = Counter(outcome(name, random_graph(seed), path) for seed in range(SEEDS))
    assert name in IN_DOUBT or outcomes["read"] >= SEEDS - 2, outcomes


@pytest.mark.parametrize("name", ["nx GraphML", "nx GEXF", "nx GML", "nx Pajek", "nx node-link"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.MultiDiGraph])
def test_direction_loops_parallel_edges_and_isolated_vertices(tmp_path, name, kind):
    G = kind(random_graph(1))
    G.add_weighted_edges_from([("n00x", "n00x", 2), ("n00x", "n01x", 3), ("n00x", "n01x", 4)])
    G.add_node("z z")
    assert outcome(name, G, tmp_path / "graph") == "read"
