"""The ways to solve, and their registry. Each is a module with a function ``propose(request)``."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from types import MappingProxyType
from typing import Any, NamedTuple, cast

from nbpr.equation.request import Propose
from nbpr.runtime.compiler.loading import loading


class Variant(NamedTuple):
    """A way to solve. Its module is imported on first use, as it may load LLVM."""

    module: str
    takes: tuple[str, ...]
    """The optional arguments that it honours. It refuses the others."""
    extra: str | None = None
    returns_step: bool = False
    """Whether its answer is the certificate's step from its proposal."""

    def load(self) -> Propose:
        return cast(Propose, _imported(self.module).propose)


@cache
def _imported(module: str) -> Any:
    with loading():
        return import_module(f"nbpr.variants.{module}")


_PARALLEL = ("schedule", "reduce", "faults")
REGISTRY = {
    "auto": Variant("tuned", ("iterations", "rtol"), returns_step=True),
    "sequential": Variant("sequential", ("iterations",)),
    "barrier": Variant("barrier", (*_PARALLEL, "iterations", "perforate")),
    "lock_all": Variant("lock_all", _PARALLEL),
    "lock_each": Variant("lock_each", _PARALLEL),
    "nosync": Variant("nosync", (*_PARALLEL, "perforate")),
    "waitfree": Variant("waitfree", ("reduce", "faults", "iterations")),
    "barrier_edge": Variant("barrier_edge", (*_PARALLEL, "iterations", "perforate")),
    "nosync_edge": Variant("nosync_edge", (*_PARALLEL, "perforate")),
    "exchange": Variant("exchange", (*_PARALLEL, "iterations")),
    "graphblas": Variant("reference", ("iterations",), extra="graphblas"),
    "cuda": Variant("cuda", ("iterations",), extra="cuda"),
}
_DESCRIPTIONS = {
    "auto": "the tuned default: Gauss-Seidel with Anderson acceleration, on a sliced matrix",
    "sequential": "the plain power method on one thread, as the baseline",
    "barrier": "two arrays and a barrier; the same bits on any number of threads",
    "lock_all": "one array; a boundary vertex locks itself and all its in-neighbours at once",
    "lock_each": "one array; a boundary vertex takes one lock at a time",
    "nosync": "one array of atomics, with no barrier and no lock",
    "waitfree": "tagged compare-and-swap with helping; survives slow and crashed threads",
    "barrier_edge": "a slot for each edge, in three phases with barriers",
    "nosync_edge": "a slot for each edge, with no barrier",
    "exchange": "one task for each edge, adding floats by atomic exchange",
    "graphblas": "the reference: the power method as GraphBLAS matrix operations",
    "cuda": "the power method on an NVIDIA GPU: a thread for each edge, adding by atomic exchange",
}
VARIANTS: Mapping[str, str] = MappingProxyType({name: _DESCRIPTIONS[name] for name in REGISTRY})


def find_variant(name: str, options: Iterable[str] = ()) -> Variant:
    """Look up a variant, and refuse by name each option given that it does not take."""
    if not isinstance(name, str) or name not in REGISTRY:
        raise ValueError(f"variant must be one of {', '.join(REGISTRY)}, not {name!r}")
    for option in options:
        if option not in REGISTRY[name].takes:
            takers = ", ".join(other for other in REGISTRY if option in REGISTRY[other].takes)
            raise ValueError(f"variant {name!r} does not take {option}; these do: {takers}")
    return REGISTRY[name]
