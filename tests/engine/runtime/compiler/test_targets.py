"""Code is chosen by what the process can run."""

import pytest

from nbpr.runtime.compiler import targets

X86, ARM = "x86_64-pc-windows-msvc", "aarch64-unknown-linux-gnu"


@pytest.fixture
def target_on(monkeypatch):
    def choose(triple, lacking="", **settings):
        offered = {name: name not in lacking.split() for name in targets._V4.split()}
        monkeypatch.setattr(targets.llvm, "get_process_triple", lambda: triple)
        monkeypatch.setattr(targets.llvm, "get_host_cpu_features", lambda: offered)
        monkeypatch.setattr("platform.machine", lambda: "ARM64")
        monkeypatch.setattr(targets.os, "environ", settings)
        try:
            return targets.this_target.__wrapped__()
        finally:
            monkeypatch.undo()

    return choose


@pytest.mark.parametrize(
    ("triple", "lacking", "cpu"),
    [
        (X86, "", "x86-64-v4"),
        (X86, "avx512vl", "x86-64-v3"),
        (X86, "bmi2", "generic"),
        (X86, "avx", "generic"),
        (ARM, "", "generic"),
    ],
)
def test_the_best_level_whose_every_feature_is_offered(target_on, triple, lacking, cpu):
    target = target_on(triple, lacking)
    assert (target.architecture, target.cpu, target.features) == (triple.split("-")[0], cpu, "")


def test_numbas_settings_overrule_the_choice_within_what_is_offered(target_on):
    assert target_on(X86, NUMBA_CPU_NAME="x86-64-v3") == target_on(X86, "avx512f")
    assert target_on(X86, NUMBA_ENABLE_AVX="0").cpu == "generic"
    assert target_on(X86, "avx512f", NUMBA_CPU_NAME="x86-64-v4").features == "-avx512f"
    assert target_on(X86, NUMBA_CPU_NAME="znver1", NUMBA_CPU_FEATURES="+fma").features == "+fma"
