"""Which method answers a request, and why."""

import math
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from nbpr.equation.problem import uniform
from nbpr.equation.request import LEAST_PROGRESS, Request
from nbpr.runtime.compiler.loading import LazyModule

if TYPE_CHECKING:
    from nbpr.variants.tuned import probes
else:
    probes = LazyModule("nbpr.variants.tuned.probes")

# From here on sweeps are so many that any set-up is cheap beside them.
HIGH_ALPHA = 0.9
# Above this, float32 cannot tell alpha from 1 well enough to make progress.
_LARGEST_ALPHA = 1 - 1e-6
# Pushes pay after an edit of so few vertices' out-edges.
_MOST_SOURCES_TO_PUSH = 8
# The certificate's norm differs from theirs by rounding, and by the scores' sum.
_MARGIN = 0.99
# A start with no bound is taken for an answer at the same tol, which may have only just met it.
_ROOM_IF_UNKNOWN = 0.1
# A correction costs about twice so many steps. On a social network the first leaves this part.
_MOST_STEPS, _FIRST_CONTRACTION = 3, 0.45


class Method(StrEnum):
    GAUSS_SEIDEL = "Gauss-Seidel with Anderson acceleration"
    SCHUR = "Gauss-Seidel with Anderson acceleration, on a Schur complement if that is smaller"
    THOROUGH = "elimination even if it saves little, then Gauss-Seidel on each component alone"
    CHECK_START = "the certificate's step alone"
    STEP = "one more step of the certificate"
    PUSH = "pushes from the edited edges"
    EXTRAPOLATION = "the power method with reduced rank extrapolation, in NumPy"
    POWER = "the power method"


class Choice(NamedTuple):
    method: Method
    reason: str


_NO_SHORTCUT = Choice(Method.GAUSS_SEIDEL, "no shortcut applies")


def choose_method(request: Request) -> Choice:
    links, alpha, teleport, _ = request.problem
    is_first = request.residual is None
    if request.is_fallback:
        return Choice(Method.POWER, "the faster method has stalled")
    if request.power_method:
        return Choice(Method.POWER, "iterations= and alpha=1 call for its own steps")
    if is_first and request.start is not teleport:
        if _is_worth_pushing(request):
            return Choice(Method.PUSH, "the start may lack only a tiny edit")
        return Choice(Method.CHECK_START, "the start may be good enough already")
    if request.is_slow and alpha <= _LARGEST_ALPHA:
        return Choice(Method.THOROUGH, "convergence is slow")
    if links.small:
        return Choice(Method.EXTRAPOLATION, "the graph is a toy")
    if not is_first and _is_nearly_there(request):
        return Choice(Method.STEP, "a few such steps cost less than setting up the sweeps")
    is_uniform = is_first and teleport is links.derived(uniform)
    if is_uniform and links.passes(probes.is_doubly_stochastic):
        return Choice(Method.CHECK_START, "the walk keeps the uniform vector")
    if alpha > _LARGEST_ALPHA:
        return Choice(Method.POWER, "alpha is too close to 1 for float32")
    if alpha > HIGH_ALPHA:
        return Choice(Method.SCHUR, "alpha is high")
    if links.passes(probes.has_degrees_of_forest):
        return Choice(Method.SCHUR, "elimination solves a forest exactly, and keeps its ties")
    return _NO_SHORTCUT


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
    return _NO_SHORTCUT


def room_for_edit(request: Request) -> float:
    """What the start's own residual leaves of the target."""
    if request.residual_norm == math.inf:
        return _ROOM_IF_UNKNOWN * request.target
    return _MARGIN * request.target - request.residual_norm


def _is_nearly_there(request: Request) -> bool:
    # After one sweep only the start was checked, and no contraction is known.
    contraction = _FIRST_CONTRACTION if request.done == 1 else request.contraction
    is_near = request.residual_norm * contraction**_MOST_STEPS <= request.target
    # At a higher alpha, a step could pass for a stall.
    return is_near and contraction < 1 and request.problem.alpha < LEAST_PROGRESS


def _is_worth_pushing(request: Request) -> bool:
    links = request.problem.links
    if links.changes is None or links.small or not request.problem.conserving:
        return False
    return len(links.changes.sources) <= _MOST_SOURCES_TO_PUSH and room_for_edit(request) > 0
