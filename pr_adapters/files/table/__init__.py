"""From columns to a graph, whatever they were read from."""
