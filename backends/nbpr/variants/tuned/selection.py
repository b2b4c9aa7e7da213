"""Which method answers a request, and why."""

from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from nbpr.equation.problem import uniform
from nbpr.equation.request import Request
from nbpr.runtime.compiler.loading import LazyModule

if TYPE_CHECKING:
    from nbpr.variants.tuned import probes
else:
    probes = LazyModule("nbpr.variants.tuned.probes")

# From here on sweeps are so many that any set-up is cheap beside them.
HIGH_ALPHA = 0.9
# Above this, float32 cannot tell alpha from 1 well enough to make progress.
_LARGEST_ALPHA = 1 - 1e-6
# Pushes pay after an edit of so few vertices' out-edges, if the residual need shrink only so much.
_MOST_SOURCES_TO_PUSH, _MOST_SHRINKING_BY_PUSH = 8, 1000


class Method(StrEnum):
    GAUSS_SEIDEL = "Gauss-Seidel with Anderson acceleration"
    SCHUR = "Gauss-Seidel with Anderson acceleration, on a Schur complement if that is smaller"
    THOROUGH = "elimination even if it saves little, then Gauss-Seidel on each component alone"
    CHECK_START = "the certificate's step alone"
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
    if request.is_slow and alpha <= _LARGEST_ALPHA:
        return Choice(Method.THOROUGH, "convergence is slow")
    if links.small:
        return Choice(Method.EXTRAPOLATION, "the graph is a toy")
    is_uniform = is_first and teleport is links.derived(uniform)
    if is_uniform and links.passes(probes.is_doubly_stochastic):
        return Choice(Method.CHECK_START, "the walk keeps the uniform vector")
    if alpha > _LARGEST_ALPHA:
        return Choice(Method.POWER, "alpha is too close to 1 for float32")
    if alpha > HIGH_ALPHA:
        return Choice(Method.SCHUR, "alpha is high")
    if links.passes(probes.has_degrees_of_forest):
        return Choice(Method.SCHUR, "elimination solves a forest exactly, and keeps its ties")
    return Choice(Method.GAUSS_SEIDEL, "no shortcut applies")


def method_for_signal(request: Request, is_block: bool) -> Choice:
    alpha = request.problem.alpha
    if request.is_fallback:
        return Choice(Method.POWER, "the faster method has stalled")
    if alpha > _LARGEST_ALPHA:
        return Choice(Method.POWER, "alpha is too close to 1 for float32")
    if request.is_slow:
        return Choice(Method.THOROUGH, "convergence is slow")
    if is_block or alpha > HIGH_ALPHA:
        return Choice(Method.SCHUR, "many columns, or a high alpha, repay the elimination")
    return Choice(Method.GAUSS_SEIDEL, "no shortcut applies")


def is_worth_pushing(request: Request) -> bool:
    """Whether to push before the sweeps: once, when a start on a barely edited graph is checked."""
    changes = request.problem.links.changes
    if changes is None or request.done != 1 or not request.problem.conserving:
        return False
    is_near = request.residual_norm < _MOST_SHRINKING_BY_PUSH * request.target
    return is_near and len(changes.sources) <= _MOST_SOURCES_TO_PUSH
