"""Validation of the arguments that say how a variant works: schedule, reduce and faults."""

from collections.abc import Iterable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nbpr.faults import Crash, Stall

SCHEDULES = ("static", "dynamic")
# In the order in which they are applied.
REDUCTIONS = ("identical", "chains", "components")

# Faults as kernels take them. One table serves a whole solve, so that each fires only once.
_FAULT = np.dtype(
    [
        ("thread", np.int64),
        ("sweep", np.int64),
        ("step", np.int64),
        ("seconds", np.float64),
        ("crash", np.bool_),
        ("fired", np.bool_),
    ],
    align=True,
)
FaultTable: TypeAlias = Annotated[NDArray[Any], _FAULT]
# The step of a protocol at which a caller's fault fires. The wait-free variant has others.
PUBLISH = 0


def checked_schedule(schedule: str | None) -> str | None:
    """Return the name of a schedule, or None for the variant's own."""
    if schedule is not None and not (isinstance(schedule, str) and schedule in SCHEDULES):
        raise ValueError(f"schedule must be one of {', '.join(SCHEDULES)}, not {schedule!r}")
    return schedule


def checked_reductions(reduce: Iterable[str] | str) -> tuple[str, ...]:
    """Return each reduction that was named, once, in the order in which they are applied."""
    names = _items(reduce)
    for name in names:
        if not (isinstance(name, str) and name in REDUCTIONS):
            raise ValueError(f"reduce takes any of {', '.join(REDUCTIONS)}, not {name!r}")
    return tuple(name for name in REDUCTIONS if name in names)


def checked_faults(faults: Iterable[Stall | Crash]) -> tuple[Stall | Crash, ...]:
    """Return the faults as a tuple."""
    given = _items(faults)
    for fault in given:
        if not isinstance(fault, Stall | Crash):
            raise ValueError(f"faults takes nbpr.faults.Stall and Crash events, not {fault!r}")
    return given


def fault_table(faults: Iterable[Stall | Crash] = (), threads: int = 1) -> FaultTable:
    """Lay out the faults of one solve on ``threads`` threads."""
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
    """The threads that have crashed so far."""
    return sorted(set(table["thread"][table["crash"] & table["fired"]].tolist()))


def _items(given: Any) -> tuple[Any, ...]:
    """A collection's members. Anything else stands for itself."""
    if given is None:
        return ()
    return tuple(given) if np.iterable(given) and not isinstance(given, str | bytes) else (given,)
