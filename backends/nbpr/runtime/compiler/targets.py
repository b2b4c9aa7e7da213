"""Which machine code this process runs: one kind, chosen from what the processor offers.

LLVM is asked, not ``platform``: it knows the architecture of the process rather than of the
machine, and leaves out the features whose registers the operating system does not save.
"""

import os
import sys
from functools import cache
from typing import NamedTuple

from llvmlite import binding as llvm

_V3 = "cx16 sahf popcnt sse3 sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_V4 = f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl"
# Best first. Code for a level, unlike code for one model, serves every processor of that level.
_LEVELS = {"x86_64": {"x86-64-v4": _V4.split(), "x86-64-v3": _V3.split()}}
# Numba's settings that change the code, with their defaults.
_SETTINGS = {"BOUNDSCHECK": "0", "OPT": "3", "LOOP_VECTORIZE": "1", "DEBUGINFO": "0"}


class Target(NamedTuple):
    architecture: str
    system: str
    cpu: str
    features: str
    settings: tuple[str, ...]


def architecture() -> str:
    return str(llvm.get_process_triple()).partition("-")[0]


def shipped_cpus() -> list[str]:
    """What a package that is built here carries code for."""
    return [*_LEVELS.get(architecture(), ["generic"])]


@cache
def this_target() -> Target:
    """``NUMBA_CPU_NAME`` and ``NUMBA_CPU_FEATURES`` overrule the choice, as they do Numba's."""
    offered, levels = _offered_features(), _LEVELS.get(architecture(), {})
    runnable = [*(cpu for cpu in levels if all(map(offered.get, levels[cpu]))), "generic"]
    cpu = os.environ.get("NUMBA_CPU_NAME") or runnable[0]
    # Never an instruction that this processor lacks, whatever another name would promise.
    lacking = [] if cpu in runnable else [f"-{name}" for name in offered if not offered[name]]
    features = os.environ.get("NUMBA_CPU_FEATURES", ",".join(sorted(lacking)))
    settings = tuple(os.environ.get(f"NUMBA_{name}") or _SETTINGS[name] for name in _SETTINGS)
    return Target(architecture(), sys.platform, cpu, features, settings)


def _offered_features() -> dict[str, bool]:
    try:
        offered = dict(llvm.get_host_cpu_features())
    except RuntimeError:
        return {}
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        offered |= {name: False for name in offered if name.startswith("avx")}
    return offered
