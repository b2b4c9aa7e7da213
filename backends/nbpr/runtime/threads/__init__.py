"""The team that runs a kernel: its size, its placement, and what its threads share."""
