"""Which runs of slices are worth sweeping between two records.

In a crawl, or around a seed, most of the change is in a small part of the rows. A run's heat is
its part of the change in recent records. The sweep between two records leaves out the runs whose
heat is low for their cost. A record sweeps all, so its change is true whatever came before it.
"""

from typing import NamedTuple

from nbpr.base.arrays import Floats
from nbpr.runtime.compiler.jit import inline

# Columns of a run's state. The first is its change in the last record.
LAST, _HEAT, HEAT = range(3)
# How much of the heat remains after one more record.
_MEMORY = 0.8
# A run is left out if its heat for its cost is below this part of the mean.
_COLD = 0.2
# But only while a record's change is at most this part of the last. A front that travels along a
# long path always enters cold runs, and would need twice the sweeps.
_BRISK = 0.6


class Climate(NamedTuple):
    gain: float
    """The heat of one unit of change in the last record."""
    total: float
    """The heat of all runs."""
    cold: float
    """A run with less heat for its part of the work is left out."""


@inline
def after_record(climate: Climate, change: float) -> Climate:
    total = _MEMORY * climate.total + 1
    return Climate(1 / change, total, _COLD * total * (change * climate.gain < _BRISK))


@inline
def cools_off(state: Floats, climate: Climate, part_of_work: float) -> bool:
    """Take the last record into a run's heat, and say whether to leave the run out."""
    state[_HEAT] = _MEMORY * state[_HEAT] + climate.gain * state[LAST]
    return bool(state[_HEAT] < climate.cold * part_of_work)
