"""Compile the default path's kernels: ``python scripts/ship_kernels.py [--all] [FOLDER]``.

The package's build runs this. Numba compiles each kernel once, and LLVM then makes code of it for
each target: those of this machine, or with ``--all`` those of every platform.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

# The builder's own settings must not ship, and optimising is left until the target is known.
for setting in [name for name in os.environ if name.startswith("NUMBA_")]:
    del os.environ[setting]
os.environ["NUMBA_OPT"] = "0"
sys.path.insert(0, str(Path(__file__).parents[1] / "backends"))

from nbpr.runtime.compiler import store
from nbpr.runtime.compiler.codegen import object_code
from nbpr.runtime.compiler.stand_ins import compiler
from nbpr.runtime.compiler.targets import TARGETS, Target, own_targets, runnable_targets
from nbpr.warm import shipped_kernels

# One kernel is a third of the work, so more would only take memory.
_MOST_WORKERS = 4
# What the loader finds in any process. The code generator adds the calls that copy and clear.
_POSIX = {"sched_yield", "usleep", "memset", "memcpy", "memmove"}
_PROVIDED = {
    "linux": _POSIX,
    "darwin": {f"_{name}" for name in (*_POSIX, "bzero", "__bzero", "memset_pattern16")},
    "windows": {"SwitchToThread", "Sleep", "memset", "memcpy", "memmove", "__chkstk"},
}


def check_symbols(name: str, code: bytes, target: Target) -> None:
    """Code that is never run here would otherwise first fail on a user's machine."""
    import lief

    symbols = lief.parse(code).symbols
    if "darwin" in target.triple:
        undefined = {each.name for each in symbols if each.numberof_sections == 0}
    else:
        undefined = {each.name for each in symbols if each.shndx == 0 and each.name}
    [provided] = [names for system, names in _PROVIDED.items() if system in target.triple]
    if missing := undefined - provided:
        raise RuntimeError(f"{name} for {target} needs {', '.join(sorted(missing))}")


def _bitcode(number: int) -> bytes:
    kernel = shipped_kernels()[number]
    return compiler().bitcode(kernel.function, kernel.signature)


def _ship(number: int, bitcode: bytes, target: Target, folder: str, checked: bool) -> None:
    kernel = shipped_kernels()[number]
    code = object_code(bitcode, name := kernel.name_for(target), target)
    if checked:
        check_symbols(name, code, target)
    if not store.keep(name, kernel.function.__module__, code, folder):
        raise OSError(f"cannot write to {folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default=store.SHIPPED)
    parser.add_argument("--all", action="store_true")
    asked = parser.parse_args()
    # Each level makes every install wait. A better processor can run this code too.
    runnable = runnable_targets()
    targets = {runnable[0], *(each for each in own_targets()[:2] if each in runnable)}
    if asked.all:
        targets = {each for levels in TARGETS.values() for each in levels}
    stale = [
        number
        for number, kernel in enumerate(shipped_kernels())
        if not all(store.fetch(kernel.name_for(target), asked.folder) for target in targets)
    ]
    with ProcessPoolExecutor(min(os.cpu_count() or 1, _MOST_WORKERS), get_context("spawn")) as pool:
        # The largest kernels import the most, and so are defined last.
        compiling = {pool.submit(_bitcode, number): number for number in reversed(stale)}
        shipping = [
            pool.submit(_ship, compiling[done], done.result(), target, asked.folder, asked.all)
            for done in as_completed(compiling)
            for target in targets
        ]
        for shipped in shipping:
            shipped.result()


if __name__ == "__main__":
    main()
