"""Compilation ahead of use."""

import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from nbpr.runtime.compiler.loading import loading
from nbpr.variants import REGISTRY

if TYPE_CHECKING:
    from nbpr.runtime.compiler.jit import Kernel

# The kernels of these modules, and of those that they import, come compiled with the package.
_DEFAULT_PATH = (
    *(f"graph.{name}" for name in ("grouping", "merging", "text_labels", "weight_sums")),
    *("equation.reach", "componentwise.refinement", "storage.checksum", "propagation.solver"),
    *(f"equation.certificate.{name}" for name in ("single", "block", "witness")),
    *(
        f"variants.{name}"
        for name in ("tuned.pseudorank", "tuned.settling", "push.driver", "barrier")
    ),
)
_OTHERS = ("reductions", "variants.lazy", "mpi.sweeps")


def warmup() -> None:
    """Compile and store the CPU kernels that are not shipped, for example in an image build.

    If there is nowhere to store them, a ``RuntimeWarning`` says so.
    """
    variants = [f"variants.{each.module}" for each in REGISTRY.values() if each.extra is None]
    kernels = _kernels_of([*_DEFAULT_PATH, *variants, *_OTHERS])
    for kernel in kernels:
        kernel.load()
    if not all(kernel.stored for kernel in kernels):
        from nbpr.runtime.compiler.store import caches

        tried = " or ".join(caches())
        message = f"the kernels were compiled but not cached, as nbpr cannot write to {tried}"
        warnings.warn(f"{message}; set NUMBA_CACHE_DIR", RuntimeWarning, stacklevel=2)


def shipped_kernels() -> list["Kernel"]:
    """In a process that has imported no others."""
    return _kernels_of(_DEFAULT_PATH)


def _kernels_of(modules: Iterable[str]) -> list["Kernel"]:
    """Import the modules, and list every kernel that the package has defined so far."""
    with loading():
        from nbpr.runtime.compiler.jit import Kernel

        for module in modules:
            import_module(f"nbpr.{module}")
    return [kernel for kernel in Kernel.defined if kernel.function.__module__.startswith("nbpr.")]
