"""Validation of the arguments that say how to solve."""

from collections.abc import Iterable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nbpr.base.checks import real_number, whole_number
from nbpr.faults import Crash, Stall

# No solve lives to take more, and a kernel may keep a sweep's number in 32 bits.
MOST_SWEEPS = 2**31 - 1
SCHEDULES = ("static", "dynamic")
# In the order in which they are applied.
REDUCTIONS = ("identical", "chains", "components")

# Faults as kernels take them. One table serves a whole solve, so that each fires only once.
_FIELDS = {"thread": "i8", "sweep": "i8", "step": "i8", "seconds": "f8", "crash": "?", "fired": "?"}
_FAULT = np.dtype([*_FIELDS.items()], align=True)
FaultTable: TypeAlias = Annotated[NDArray[Any], _FAULT]
# The step of a protocol at which a caller's fault fires. The wait-free variant has others.
PUBLISH = 0


def checked_limits(tol: float, max_iter: int) -> tuple[float, int]:
    return real_number("tol", tol, 0), min(whole_number("max_iter", max_iter, 0), MOST_SWEEPS)


def checked_choices(
    iterations: Any, rtol: Any, schedule: Any, reduce: Any, perforate: Any, faults: Any, alpha: Any
) -> dict[str, Any]:
    """Those of the optional arguments that were given, by name."""
    given: dict[str, Any] = {}
    if iterations is not None:
        given["iterations"] = whole_number("iterations", iterations, 0, MOST_SWEEPS)
    if rtol is not None:
        given["rtol"] = real_number("rtol", rtol, 0, 1)
    if schedule is not None:
        if not (isinstance(schedule, str) and schedule in SCHEDULES):
            raise ValueError(f"schedule must be one of {', '.join(SCHEDULES)}, not {schedule!r}")
        given["schedule"] = schedule
    if names := _items(reduce):
        for name in names:
            if not (isinstance(name, str) and name in REDUCTIONS):
                raise ValueError(f"reduce takes any of {', '.join(REDUCTIONS)}, not {name!r}")
        given["reduce"] = tuple(name for name in REDUCTIONS if name in names)
    if perforate is not None:
        given["perforate"] = real_number("perforate", perforate, 0, 1)
    for fault in _items(faults):
        if not isinstance(fault, Stall | Crash):
            raise ValueError(f"faults takes nbpr.faults.Stall and Crash events, not {fault!r}")
        given.setdefault("faults", []).append(fault)
    # Those need the power method's own steps on the whole graph.
    for name in ("rtol", "reduce") if iterations is not None or alpha == 1 else ():
        if name in given:
            raise ValueError(f"{name} cannot be combined with iterations or with alpha=1")
    return given


def fault_table(faults: Iterable[Stall | Crash] = (), threads: int = 1) -> FaultTable:
    rows = []
    for fault in faults:
        if fault.thread >= threads:
            raise ValueError(
                f"faults names thread {fault.thread}, but threads count from 0 "
                f"and this solve has threads={threads}"
            )
        seconds = float(fault.seconds) if isinstance(fault, Stall) else 0.0
        rows.append((fault.thread, fault.sweep, PUBLISH, seconds, isinstance(fault, Crash), False))
    return np.array(rows, _FAULT)


def crashed_threads(table: FaultTable) -> list[int]:
    return sorted(set(table["thread"][table["crash"] & table["fired"]].tolist()))


def _items(given: Any) -> tuple[Any, ...]:
    """A collection's members. Anything else stands for itself."""
    if given is None or type(given) is tuple:
        return given or ()
    return tuple(given) if np.iterable(given) and not isinstance(given, str | bytes) else (given,)
