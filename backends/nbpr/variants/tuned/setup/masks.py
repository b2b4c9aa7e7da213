"""Write a slice of an unweighted matrix in a form with masks (``sell``), if that takes less room.

Each writer returns the words that it used, or -1 if they do not fit, and sets each row's
self-loops in ``loops``.
"""

import numpy as np

from nbpr.base.arrays import LANES, Floats, Ids
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline
from nbpr.variants.tuned.setup.sell import edge_range

# Slots in the table that finds a source's pair. A collision only costs a second pair.
TABLE_SIZE = 1 << 16
# Pairs are given up once they fill their room this many rows ahead of an even pace.
_HEAD_START = 6
# Without mask registers, a hub's pair costs as much as three edges.
_WORDS_PER_EDGE = 2 / 3
# A hub's pairs are given up once they exceed that by this part of their room.
_MOST_EXCESS = 1 / 32


@inline
def write_masked(
    edges: InEdges, rows: Ids, position: Ids, pairs: Ids, table: Ids, loops: Floats
) -> int:
    used = 0
    for lane in range(rows.size):
        vertex, bit = rows[lane], 1 << lane
        first, end = edge_range(edges, vertex)
        loop = 0
        for edge in range(np.uint64(first), np.uint64(end)):
            source = edges.sources[edge]
            if source == vertex:
                loop += 1
                continue
            # The table is never cleared: an entry counts only if the pair it names agrees.
            pair = table[np.uint32(source % TABLE_SIZE)]
            if pair < used and pairs[pair] == source and not pairs[pair + 1] & bit:
                pairs[pair + 1] |= bit
            elif used + 2 <= pairs.size:
                table[np.uint32(source % TABLE_SIZE)] = used
                pairs[np.uint64(used)], pairs[np.uint64(used + 1)] = source, bit
                used += 2
            else:
                return -1
        loops[lane] = loop
        if used * (rows.size + _HEAD_START) > pairs.size * (lane + 1 + _HEAD_START):
            return -1
    for word in range(0, used, 2):
        pairs[word] = position[pairs[word]]
    return used


@inline
def write_masked_csr(
    edges: InEdges, rows: Ids, position: Ids, words: Ids, masks: Ids, loops: Floats
) -> int:
    """``masks`` has a zero for each slice, before and after."""
    used = seen = LANES
    for lane in range(LANES):
        vertex, before, loop = rows[lane], used, 0
        first, end = edge_range(edges, vertex)
        for edge in range(np.uint64(first), np.uint64(end)):
            if edges.sources[edge] == vertex:
                loop += 1
            elif used + 2 <= words.size:
                used += _add_source(position[edges.sources[edge]], words, used, masks)
        _collect_masks(words[before:used], masks)
        words[lane], loops[lane], seen = (used - before) // 2, loop, seen + end - first
        if used + 2 > words.size or used > _WORDS_PER_EDGE * seen + _MOST_EXCESS * words.size:
            return -1
    return used


@inline
def _add_source(source_row: int, words: Ids, used: int, masks: Ids) -> int:
    """Return the words added: a pair for a new slice, or for a parallel edge, or else none."""
    slice_id, lane = divmod(np.uint64(source_row), np.uint64(LANES))
    mask, bit = masks[slice_id], np.uint32(1 << lane)
    masks[slice_id] = mask | bit
    # Always written, as a branch would be mispredicted.
    words[np.uint64(used)], words[np.uint64(used + 1)] = source_row - lane, mask & bit
    return 2 * int((mask == 0) | (mask & bit != 0))


@inline
def _collect_masks(pairs: Ids, masks: Ids) -> None:
    """A slice's first pair takes its whole mask, and leaves none for those of parallel edges."""
    for word in range(0, pairs.size, 2):
        slice_id = np.uint32(pairs[word] // LANES)
        pairs[word + 1] |= masks[slice_id]
        masks[slice_id] = 0
