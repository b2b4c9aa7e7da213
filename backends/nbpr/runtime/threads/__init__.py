"""The team that runs a kernel: its size, its threads, their CPUs, and what its threads share."""
