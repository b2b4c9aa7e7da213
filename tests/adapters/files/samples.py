"""A small graph, and ways to save a file and to check what was read from it."""

import networkx as nx
import numpy as np

import nbpr
from pr_adapters.files import ReadingError
from tests.oracles import Edges, dense_solve, l1

ROWS = [
    ("Zoë", "NA", 1.5),
    ("NA", "007", 1234.25),
    ("007", "7", 2.0),
    ("7", "Zoë", 0.5),
    ("Zoë", "http://x.org/a#b", 3.0),
    ("Zoë", "NA", 1.0),
    ("NA", "Zoë", 40.0),
]
PAIRS = [row[:2] for row in ROWS]
HEADER = ("source", "target", "weight")


def table(rows, delimiter=",", cell="{}"):
    return "".join(delimiter.join(map(cell.format, row)) + "\n" for row in rows)


def saved(folder, content, name="graph"):
    """The name has no suffix, as the format must be told from the content."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def is_read_or_refused(load, content, **keywords):
    """A refusal must be in nbpr's own words, and not a library's ValueError with a name on it."""
    try:
        return load(content, **keywords).n < len(content) + 30
    except ReadingError as error:
        return str(error.__cause__) != error.problem


def true_scores(rows, *, directed=True, labels=None, alpha=0.85, seeds=None):
    """{label: score}, by a dense solve of rows of (source, target) or (source, target, weight)."""
    labels = list(labels or dict.fromkeys(end for row in rows for end in row[:2]))
    rows = [(*row, 1.0)[:3] for row in rows]
    if not directed:
        rows += [(target, source, weight) for source, target, weight in rows if source != target]
    sources, targets = (np.array([labels.index(row[end]) for row in rows]) for end in (0, 1))
    edges = Edges(len(labels), sources, targets, np.array([row[2] for row in rows], float))
    teleport = seeds and np.array([float(label in seeds) for label in labels])
    return dict(zip(labels, dense_solve(edges, alpha, teleport), strict=True))


def assert_scores(scores, truth, tol):
    assert scores.keys() == truth.keys()
    assert l1([scores[label] for label in truth], list(truth.values())) <= tol


def assert_graph(graph, rows, *, directed=True, labels=None):
    assert (graph.m, graph.directed) == (len(rows), directed)
    truth = true_scores(rows, directed=directed, labels=labels)
    assert_scores(nbpr.pagerank(graph, tol=1e-11).to_dict(), truth, 1e-10)


def assert_like_networkx(graph, G, **keywords):
    """The same vertices, and NetworkX's scores."""
    truth = nx.pagerank(G, tol=1e-15, max_iter=1000, backend="networkx", **keywords)
    assert_scores(nbpr.pagerank(graph, tol=1e-11).to_dict(), truth, 1e-9)
