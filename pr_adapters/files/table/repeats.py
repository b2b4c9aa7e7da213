"""Rows that name the same edge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pr_adapters.files.table.building import as_numbers
from pr_adapters.files.table.encoding import Encoded

_HALF = np.uint64(32)
_FIRST_ROWS, _RUN = 100, 1 << 20


def without_repeats(edges: Encoded, weights: Any, directed: bool) -> tuple[Encoded, Any]:
    """Keep the last row of each edge."""
    if weights is not None:
        rows = last_rows(edges, directed)
        return edges.rows(rows), as_numbers(weights)[rows]
    keys = _sorted_pairs(*_ends(edges, directed))
    keys = keys[_last_of_runs(keys)]
    sources, targets = keys.astype(np.uint32), (keys >> _HALF).astype(np.uint32)
    return edges._replace(sources=sources, targets=targets), None


def last_rows(edges: Encoded, directed: bool) -> NDArray[np.bool_]:
    """Which rows no later row repeats."""
    targets, sources = _ends(edges, directed)
    # NumPy sorts numbers far faster than it finds their order, so each number carries its row.
    places = np.arange(len(sources), dtype=np.uint32)
    by_source = _sorted_pairs(sources, places)
    rows = by_source.astype(np.uint32)
    by_target = _sorted_pairs(targets[rows], places)
    ordered = by_source[by_target.astype(np.uint32)]
    earlier = ~(_last_of_runs(by_target >> _HALF) | _last_of_runs(ordered >> _HALF))
    last = np.ones(len(places), bool)
    last[ordered[earlier].astype(np.uint32)] = False
    return last


def count_repeats(edges: Encoded, directed: bool, rows: int) -> int:
    """How many of the first ``rows`` repeat an earlier one."""
    first = edges.rows(slice(rows))
    return int((~_last_of_runs(_sorted_pairs(*_ends(first, directed)))).sum())


def goes_both_ways(edges: Encoded) -> bool:
    """Whether the reverse of one of the first edges is among them too."""
    first = edges.rows(np.flatnonzero(edges.sources[:_FIRST_ROWS] != edges.targets[:_FIRST_ROWS]))
    is_end = np.zeros(len(edges.labels), bool)
    is_end[first.sources] = True
    reversed_ = _sorted_pairs(first.targets, first.sources)
    runs = (edges.rows(slice(at, at + _RUN)) for at in range(0, len(edges.sources), _RUN))
    back = (run.rows(is_end[run.targets]) for run in runs)
    return any(np.isin(_sorted_pairs(run.sources, run.targets), reversed_).any() for run in back)


def _ends(edges: Encoded, directed: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Targets, then sources. An undirected edge is the same either way round."""
    ends = edges.targets, edges.sources
    return ends if directed or edges.sides else (np.maximum(*ends), np.minimum(*ends))


def _sorted_pairs(high: NDArray[Any], low: NDArray[Any]) -> NDArray[np.uint64]:
    keys = high.astype(np.uint64)
    keys <<= _HALF
    keys |= low
    keys.sort()
    return keys


def _last_of_runs(keys: NDArray[Any]) -> NDArray[np.bool_]:
    last = np.ones(len(keys), bool)
    np.not_equal(keys[:-1], keys[1:], out=last[:-1])
    return last
