"""Where injected faults fire. A row of the table is touched only by the thread that it names."""

from nbpr.equation.choices import PUBLISH, FaultTable
from nbpr.runtime.compiler.jit import inline, machine, subroutine
from nbpr.runtime.threads.control import Control, stop, stopped

# A sleeper looks this often to see whether the run is over.
_NAP_SECONDS = 0.01


@subroutine
def crashes(control: Control, faults: FaultTable, sweep: int, step: int) -> bool:
    """Sleep through the stalls that are due, and say whether the thread has crashed."""
    for fault in faults:
        if fault["thread"] != control.thread:
            continue
        if not fault["fired"] and fault["sweep"] <= sweep and fault["step"] == step:
            fault["fired"] = True
            left = fault["seconds"]
            while left > 0 and not stopped(control):
                machine.sleep(int(1e6 * min(left, _NAP_SECONDS)))
                left -= _NAP_SECONDS
        if fault["fired"] and fault["crash"]:
            return True
    return False


@inline
def fails(control: Control, faults: FaultTable, sweep: int) -> bool:
    """The same for a variant that needs every thread: a crash ends the run, or it would hang."""
    if faults.size and crashes(control, faults, sweep, int(PUBLISH)):
        stop(control)
        return True
    return False
