"""The set-up phase: all that is the same for every right-hand side, and is kept with the graph."""
