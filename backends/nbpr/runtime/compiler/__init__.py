"""From a Python function to machine code: flags, the store, atomics, vectors and system calls."""
