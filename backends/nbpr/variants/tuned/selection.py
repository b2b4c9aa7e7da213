"""Which method answers a request, and why."""

from enum import StrEnum
from typing import NamedTuple

import nbpr.graph.links
from nbpr.equation.problem import uniform
from nbpr.equation.request import Request
from nbpr.runtime.compiler.loading import loading
from nbpr.variants.tuned import small

# Above this, float32 cannot tell alpha from 1 well enough to make progress.
_LARGEST_ALPHA = 1 - 1e-6
# Only NumPy's path keeps every symmetry, so symmetric graphs take it up to this multiple of SMALL.
_SYMMETRIC_REACH = 4


class Method(StrEnum):
    GAUSS_SEIDEL = "Gauss-Seidel with Anderson acceleration"
    CHECK_START = "the certificate's step alone"
    FORWARD_SUBSTITUTION = "forward substitution in Python"
    EXTRAPOLATION = "the power method with reduced rank extrapolation, in NumPy"
    POWER = "the power method"


class Choice(NamedTuple):
    method: Method
    reason: str


def choose_method(request: Request) -> Choice:
    links, alpha, teleport, _ = request.problem
    is_first = request.residual is None
    if request.is_fallback:
        return Choice(Method.POWER, "the faster method has stalled")
    if request.power_method:
        return Choice(Method.POWER, "iterations= and alpha=1 call for its own steps")
    if is_first and request.start is not teleport:
        return Choice(Method.CHECK_START, "the start may be good enough already")
    if links.small and links.derived(small.topological_order) is not None:
        return Choice(Method.FORWARD_SUBSTITUTION, "the graph is small and acyclic")
    if links.small:
        return Choice(Method.EXTRAPOLATION, "the graph is small")
    with loading():
        from nbpr.variants.tuned import probes
    if teleport is links.derived(uniform):
        if is_first and links.derived(probes.is_doubly_stochastic):
            return Choice(Method.CHECK_START, "the walk keeps the uniform vector")
        if (
            links.size <= _SYMMETRIC_REACH * nbpr.graph.links.SMALL
            and not links.derived(probes.backward_walks_end)
            and links.derived(probes.has_few_vertex_classes)
        ):
            return Choice(Method.EXTRAPOLATION, "it keeps the ties of so symmetric a graph")
    if alpha > _LARGEST_ALPHA:
        return Choice(Method.POWER, "alpha is too close to 1 for float32")
    return Choice(Method.GAUSS_SEIDEL, "no shortcut applies")
