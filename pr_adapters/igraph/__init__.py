"""PageRank for python-igraph graphs, with igraph's own parameters, rules and accuracy."""

from pr_adapters.igraph.convert import prepare
from pr_adapters.igraph.ranking import pagerank, personalized_pagerank

__all__ = ["pagerank", "personalized_pagerank", "prepare"]
