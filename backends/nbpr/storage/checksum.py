"""The CRC-32 of a zip's members, at the speed of memory.

x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and stays one with x^64 for
x. So a word of 64 bits can be taken out and added into the four that lie 145, 183, 211 and 300
words later, which leaves the CRC as it was. In the end only 300 words are left for zlib.
"""

import zlib
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Flags
from nbpr.runtime.compiler.jit import kernel

_Words: TypeAlias = NDArray[np.uint64]

_LAGS = (145, 183, 211, 300)
_SPAN = _LAGS[-1]
# No word of a run is added into another of it, so a run is vectorised. A round fits the L1 cache.
_RUN, _ROUND = 128, 2048
_ONES = 2**32 - 1
# zlib takes as long for so many bytes as the kernel does to load.
_FEWEST_BYTES = 1 << 22
# Ctrl-C waits for one call of the kernel.
_MOST_WORDS = 1 << 23


@kernel
def _fold(words: _Words, window: _Words) -> None:
    """The window begins with the words that were last taken out, before and after."""
    for first in range(0, words.size, _ROUND):
        for at in range(0, _ROUND, _RUN):
            given, taken, end = words[first + at :], window[_SPAN + at :], _SPAN + at
            a, b = window[end - _LAGS[0] :], window[end - _LAGS[1] :]
            c, d = window[end - _LAGS[2] :], window[end - _LAGS[3] :]
            for word in range(_RUN):
                taken[word] = given[word] ^ a[word] ^ b[word] ^ c[word] ^ d[word]
        for word in range(_SPAN):
            window[word] = window[_ROUND + word]


def crc32(data: Flags) -> int:
    if len(data) < _FEWEST_BYTES:
        return zlib.crc32(data.data)
    head = -data.ctypes.data % 8
    words = data[head : len(data) - (len(data) - head) % 8].view(np.uint64)
    folded = (len(words) - _SPAN) // _ROUND * _ROUND
    # The register is added to the first word, which is all that the window's oldest word reaches.
    window = np.zeros(_SPAN + _ROUND, np.uint64)
    window.view("<u4")[0] = zlib.crc32(data[:head].data) ^ _ONES
    for first in range(0, folded, _MOST_WORDS):
        _fold(words[first : min(first + _MOST_WORDS, folded)], window)
    rest = data[head + 8 * folded :].copy()
    for lag in _LAGS:
        rest[: 8 * lag] ^= window[_SPAN - lag : _SPAN].view(np.uint8)
    return zlib.crc32(rest.data, _ONES)
