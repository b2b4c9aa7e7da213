"""PageRank for python-igraph graphs, with igraph's own parameters, rules and accuracy."""

from pr_adapters.igraph._convert import Prepared, prepare
from pr_adapters.igraph._rank import pagerank, personalized_pagerank

__all__ = ["Prepared", "pagerank", "personalized_pagerank", "prepare"]
