"""A script that runs another on Linux, with the code for macOS on the same architecture."""

import ctypes
import runpy
import sys
from types import SimpleNamespace

from llvmlite import binding as llvm

from nbpr.runtime.compiler import targets

# Mach-O puts an underscore before each name.
library = ctypes.CDLL(None)
for name in ("sched_yield", "usleep", "memset", "memcpy", "memmove", "bzero", "__bzero"):
    llvm.add_symbol(f"_{name}", ctypes.cast(library[name], ctypes.c_void_p).value)
targets.sys = SimpleNamespace(platform="darwin")
assert "apple" in targets.runnable_targets()[0].triple

sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
