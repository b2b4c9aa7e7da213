"""The team that runs a kernel: its size, its threads, their cores, and what its threads share."""
