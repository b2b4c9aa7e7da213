"""The ways to solve, and their registry. Each is a module with a function ``propose(request)``."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from types import MappingProxyType, ModuleType
from typing import NamedTuple

from nbpr.equation.request import Propose
from nbpr.runtime.compiler.loading import loading


class Variant(NamedTuple):
    """A way to solve. Its module is imported on first use, as it may load LLVM."""

    module: str
    description: str
    takes: tuple[str, ...]
    """The optional arguments that it honours. It refuses the others."""
    extra: str | None = None
    """The extra that it needs, if any."""
    returns_step: bool = False
    """Whether its answer is the certificate's step from its proposal."""

    def load(self) -> Propose:
        propose: Propose = _imported(self.module).propose
        return propose


@cache
def _imported(module: str) -> ModuleType:
    with loading():
        return import_module(module)


_PARALLEL = ("schedule", "reduce", "faults")

REGISTRY = {
    "auto": Variant(
        "nbpr.variants.tuned",
        "the tuned default: Gauss-Seidel with Anderson acceleration, on a sliced matrix",
        ("iterations", "rtol"),
        returns_step=True,
    ),
    "sequential": Variant(
        "nbpr.variants.sequential",
        "the plain power method on one thread, as the baseline",
        ("iterations",),
    ),
    "barrier": Variant(
        "nbpr.variants.barrier",
        "two arrays and a barrier; the same bits on any number of threads",
        (*_PARALLEL, "iterations", "perforate"),
    ),
    "lock_all": Variant(
        "nbpr.variants.lock_all",
        "one array; a boundary vertex locks itself and all its in-neighbours at once",
        _PARALLEL,
    ),
    "lock_each": Variant(
        "nbpr.variants.lock_each",
        "one array; a boundary vertex takes one lock at a time",
        _PARALLEL,
    ),
    "nosync": Variant(
        "nbpr.variants.nosync",
        "one array of atomics, with no barrier and no lock",
        (*_PARALLEL, "perforate"),
    ),
    "waitfree": Variant(
        "nbpr.variants.waitfree",
        "tagged compare-and-swap with helping; survives slow and crashed threads",
        ("reduce", "faults", "iterations"),
    ),
    "barrier_edge": Variant(
        "nbpr.variants.barrier_edge",
        "a slot for each edge, in three phases with barriers",
        (*_PARALLEL, "iterations", "perforate"),
    ),
    "nosync_edge": Variant(
        "nbpr.variants.nosync_edge",
        "a slot for each edge, with no barrier",
        (*_PARALLEL, "perforate"),
    ),
    "exchange": Variant(
        "nbpr.variants.exchange",
        "one task for each edge, adding floats by atomic exchange",
        (*_PARALLEL, "iterations"),
    ),
    "graphblas": Variant(
        "nbpr.variants.reference",
        "the reference: the power method as GraphBLAS matrix operations",
        ("iterations",),
        extra="graphblas",
    ),
    "cuda": Variant(
        "nbpr.variants.cuda",
        "the power method on an NVIDIA GPU: a thread for each edge, adding by atomic exchange",
        ("iterations",),
        extra="cuda",
    ),
}

VARIANTS: Mapping[str, str] = MappingProxyType(
    {name: variant.description for name, variant in REGISTRY.items()}
)


def find_variant(name: str, options: Iterable[str] = ()) -> Variant:
    """Look up a variant, and refuse by name each option given that it does not take."""
    if not isinstance(name, str) or name not in REGISTRY:
        raise ValueError(f"variant must be one of {', '.join(REGISTRY)}, not {name!r}")
    for option in options:
        if option not in REGISTRY[name].takes:
            takers = ", ".join(other for other in REGISTRY if option in REGISTRY[other].takes)
            raise ValueError(f"variant {name!r} does not take {option}; these do: {takers}")
    return REGISTRY[name]
