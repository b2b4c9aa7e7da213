"""The kinds of machine code, and which of them this process can run.

LLVM is asked, not ``platform``: it knows the architecture of the process rather than of the
machine, and leaves out the features whose registers the operating system does not save.
"""

import ctypes
import os
import sys
from functools import cache
from typing import NamedTuple

from llvmlite import binding as llvm


class Target(NamedTuple):
    """Code for a level, unlike code for one model, serves every processor of that level."""

    triple: str
    cpu: str = "generic"
    features: str = ""


_V3 = "cx16 sahf popcnt sse3 sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_V4 = f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl"
_NEEDS = {"x86-64-v4": _V4, "x86-64-v3": _V3, "+lse": "lse"}
_X86 = [("x86-64-v4", ""), ("x86-64-v3", ""), ("generic", "")]
# For each architecture and system: its triple, and its levels from the best down.
_PLATFORMS = {
    ("x86_64", "linux"): ("x86_64-unknown-linux-gnu", _X86),
    # LLVM's loader takes only ELF there.
    ("x86_64", "win32"): ("x86_64-pc-windows-msvc-elf", _X86),
    ("x86_64", "darwin"): ("x86_64-apple-darwin", _X86[1:]),
    # LSE is the extension with atomics of a single instruction.
    ("aarch64", "linux"): ("aarch64-unknown-linux-gnu", [("generic", "+lse"), ("generic", "")]),
    ("aarch64", "darwin"): ("arm64-apple-darwin", [("apple-m1", "")]),
}
TARGETS = {
    platform: [Target(triple, *level) for level in levels]
    for platform, (triple, levels) in _PLATFORMS.items()
}
_AT_HWCAP, _HWCAP_ATOMICS = 16, 1 << 8


def _platform() -> tuple[str, str]:
    return llvm.get_process_triple().partition("-")[0].replace("arm64", "aarch64"), sys.platform


def own_targets() -> list[Target]:
    """Those of this process's platform, whatever its processor."""
    triple = llvm.get_process_triple() + "-elf" * (sys.platform == "win32")
    return TARGETS.get(_platform()) or [Target(triple)]


@cache
def runnable_targets() -> list[Target]:
    """Best first. ``NUMBA_CPU_NAME`` and ``NUMBA_CPU_FEATURES`` overrule that, as for Numba."""
    offered = _offered_features()
    runnable = [
        target
        for target in own_targets()
        if all(map(offered.get, _NEEDS.get(target.features or target.cpu, "").split()))
    ]
    cpu, features = os.environ.get("NUMBA_CPU_NAME", ""), os.environ.get("NUMBA_CPU_FEATURES")
    if cpu in ("", "native", "host"):
        return runnable if features is None else [runnable[0]._replace(features=features)]
    named = Target(runnable[0].triple, cpu, features or "")
    if features is not None or named in runnable:
        return [named]
    # Never an instruction that this processor lacks, whatever the name would promise.
    return [named._replace(features=",".join(f"-{x}" for x in sorted(offered) if not offered[x]))]


def checks_bounds() -> bool:
    return os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")


def _offered_features() -> dict[str, bool]:
    if _platform() == ("aarch64", "linux"):
        # LLVM reads /proc/cpuinfo, which may be hidden, or be that of an emulator's host.
        return {"lse": bool(ctypes.CDLL(None).getauxval(_AT_HWCAP) & _HWCAP_ATOMICS)}
    try:
        offered = dict(llvm.get_host_cpu_features())
    except RuntimeError:
        return {}
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        offered |= {name: False for name in offered if name.startswith("avx")}
    return offered
