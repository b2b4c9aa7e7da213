"""The set-up phase: all that depends on the graph alone, and is kept with it."""
