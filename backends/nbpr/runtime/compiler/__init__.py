"""From a Python function to machine code: flags, the cache, atomics, vectors and system calls."""
