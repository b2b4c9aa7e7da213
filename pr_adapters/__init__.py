"""Adapters that bring graphs to nbpr from NetworkX, igraph, GraphBLAS, tables and files."""
