"""Arguments reach a kernel intact, or not at all."""

import pickle
from typing import NamedTuple

import numpy as np
import pytest

from nbpr.base.arrays import Floats2D, Ids
from nbpr.runtime.compiler.jit import kernel


class Pick(NamedTuple):
    rows: Ids
    place: tuple[int, bool]


@kernel
def picked(table: Floats2D, pick: Pick, scale: float) -> float:
    column, negated = pick.place
    value = table[pick.rows[-1], column] * scale
    return -value if negated else value


@kernel
def inverse(number: int) -> float:
    if number == 0:
        raise ZeroDivisionError("no inverse")
    return 1 / number


TABLE, PICK = np.arange(12.0).reshape(3, 4), Pick(np.array([0, 2], np.uint32), (1, True))


def test_nested_arguments_and_the_result_cross_intact():
    assert picked(TABLE, PICK, 0.5) == -4.5
    assert picked(TABLE, PICK._replace(place=(np.int64(3), np.False_)), 2) == 22
    assert picked(np.frombuffer(TABLE.tobytes()).reshape(3, 4), PICK, 0.5) == -4.5
    # An unpickled dtype is equal to the usual one, but another object.
    assert picked(*pickle.loads(pickle.dumps((TABLE, PICK))), np.float32(0.5)) == -4.5


@pytest.mark.parametrize(
    "arguments",
    [
        (TABLE.astype(np.float32), PICK, 1.0),
        (TABLE.astype(TABLE.dtype.newbyteorder()), PICK, 1.0),
        (TABLE.ravel(), PICK, 1.0),
        (TABLE.T, PICK, 1.0),
        (TABLE[:, ::2], PICK, 1.0),
        (np.zeros(97, np.uint8)[1:].view(float).reshape(3, 4), PICK, 1.0),
        (TABLE.tolist(), PICK, 1.0),
        (None, PICK, 1.0),
        (TABLE, tuple(PICK), 1.0),
        (TABLE, PICK._replace(rows=PICK.rows[::-1]), 1.0),
        (TABLE, PICK._replace(place=(1.5, True)), 1.0),
        (TABLE, PICK._replace(place=(2**63, True)), 1.0),
        (TABLE, PICK, "1"),
        (TABLE, PICK),
    ],
)
def test_a_wrong_type_rank_or_stride_is_an_exception(arguments):
    with pytest.raises(TypeError, match="bad argument for the kernel picked"):
        picked(*arguments)


def test_a_kernels_own_exception_is_raised():
    assert inverse(4) == 0.25
    with pytest.raises(ZeroDivisionError, match="no inverse"):
        inverse(0)


def test_a_kernel_that_would_call_into_numba_is_refused():
    @kernel
    def talk(number: int) -> None:
        print(number)

    with pytest.raises(TypeError, match="must run without Numba"):
        talk(1)
