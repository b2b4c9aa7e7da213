"""What kernels run on: compile flags, the disk cache, atomics, vectors and the thread team."""
