"""Code is chosen by what the process can run, and can be made for any other."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest

from nbpr.base.arrays import Floats
from nbpr.runtime.compiler import codegen, jit, store, targets
from nbpr.runtime.compiler.jit import Kernel, atomics, machine
from nbpr.runtime.compiler.stand_ins import compiler
from nbpr.runtime.compiler.targets import TARGETS

X86, ARM = "x86_64-pc-windows-msvc", "aarch64-unknown-linux-gnu"
V4, V3, BASELINE = ("x86-64-v4", ""), ("x86-64-v3", ""), ("generic", "")


@pytest.fixture
def levels_on(monkeypatch):
    def choose(triple, system="linux", lacking="", **settings):
        offered = {name: name not in lacking.split() for name in targets._V4.split()}
        library = SimpleNamespace(getauxval=lambda key: 0xFF | (key == 16 and not lacking) << 8)
        with monkeypatch.context() as patch:
            patch.setattr(targets.llvm, "get_process_triple", lambda: triple)
            patch.setattr(targets.llvm, "get_host_cpu_features", lambda: offered)
            patch.setattr(targets, "ctypes", SimpleNamespace(CDLL=lambda _: library))
            patch.setattr(targets, "sys", SimpleNamespace(platform=system))
            patch.setattr(targets, "os", SimpleNamespace(environ=settings))
            return [target[1:] for target in targets.runnable_targets.__wrapped__()]

    return choose


@pytest.mark.parametrize(
    ("triple", "system", "lacking", "levels"),
    [
        (X86, "win32", "", [V4, V3, BASELINE]),
        (X86, "linux", "avx512vl", [V3, BASELINE]),
        (X86, "linux", "bmi2", [BASELINE]),
        (X86, "win32", "avx", [BASELINE]),
        ("x86_64-apple-darwin23.1.0", "darwin", "", [V3, BASELINE]),
        (ARM, "linux", "", [("generic", "+lse"), BASELINE]),
        (ARM, "linux", "lse", [BASELINE]),
        ("arm64-apple-darwin23.1.0", "darwin", "", [("apple-m1", "")]),
        ("aarch64-apple-darwin", "darwin", "", [("apple-m1", "")]),
        ("riscv64-unknown-linux-gnu", "linux", "", [BASELINE]),
    ],
)
def test_the_levels_whose_every_feature_is_offered(levels_on, triple, system, lacking, levels):
    assert levels_on(triple, system, lacking) == levels


def test_numbas_settings_overrule_the_choice_within_what_is_offered(levels_on):
    assert levels_on(X86, NUMBA_CPU_NAME="x86-64-v3") == [V3]
    assert levels_on(ARM, NUMBA_CPU_NAME="generic") == [BASELINE]
    assert levels_on(X86, NUMBA_CPU_NAME="native") == levels_on(X86)
    assert levels_on(X86, NUMBA_ENABLE_AVX="0") == [BASELINE]
    assert levels_on(X86, lacking="avx512f", NUMBA_CPU_NAME="x86-64-v4") == [(V4[0], "-avx512f")]
    assert levels_on(X86, NUMBA_CPU_NAME="znver1", NUMBA_CPU_FEATURES="+fma") == [
        ("znver1", "+fma")
    ]


def counted(values: Floats) -> float:
    machine.sleep(1)
    machine.yield_cpu()
    return atomics.exchange(values, 0, 2.0)


@functools.cache
def bitcode():
    return compiler().bitcode(counted, jit.Signature(counted))


@pytest.mark.parametrize(("architecture", "system"), TARGETS)
def test_one_compilation_serves_every_platform(architecture, system):
    for target in TARGETS[architecture, system]:
        code = codegen.object_code(bitcode(), "entry", target)
        # The format's magic number, and its number for the architecture.
        found = (code[:4], code[4]) if system == "darwin" else (code[:4], code[18])
        assert (
            found
            == {
                (True, "x86_64"): (b"\xcf\xfa\xed\xfe", 7),
                (True, "aarch64"): (b"\xcf\xfa\xed\xfe", 12),
                (False, "x86_64"): (b"\x7fELF", 62),
                (False, "aarch64"): (b"\x7fELF", 183),
            }[system == "darwin", architecture]
        )
        assert (b"SwitchToThread" in code, b"usleep" in code) == (
            system == "win32",
            system != "win32",
        )
        assert b"eh_frame" not in code
        if architecture == "aarch64":
            has_swap = (
                np.frombuffer(code[: len(code) // 4 * 4], "<u4") & 0xFFE0FC00 == 0xF8E08000
            ).any()
            assert has_swap == (target[1:] != BASELINE)


def test_stored_code_of_a_lower_level_is_taken_before_compiling(monkeypatch):
    lowest, kernel = targets.own_targets()[-1], Kernel(counted)
    name = kernel.name_for(lowest)
    code = codegen.object_code(bitcode(), name, lowest)
    monkeypatch.setattr(jit, "runnable_targets", lambda: [lowest._replace(cpu="better"), lowest])
    monkeypatch.setattr(store, "fetch", lambda asked, _: code if asked == name else None)
    assert kernel._code() == (name, code)
