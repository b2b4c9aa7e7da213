"""Arguments reach a kernel intact, or not at all."""

import contextlib
import gc
import pickle
import sys
from typing import NamedTuple

import numpy as np
import pytest

from nbpr.base.arrays import Floats2D, Ids
from nbpr.runtime.compiler.frames import Signature
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control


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


@kernel
def shared_inverse(control: Control, table: Floats2D, number: int) -> float:
    if control.thread == number:
        raise ZeroDivisionError("no inverse")
    return 1 / number


def test_a_kernel_with_more_results_than_its_frame_holds_is_refused():
    def three(number: int) -> tuple[int, int, int]:
        return number, number, number

    with pytest.raises(TypeError, match="three returns more than two numbers"):
        Signature(three)


def test_a_team_gets_the_same_checks_and_exceptions():
    assert team.run(shared_inverse, 2, TABLE, 4) == 0.25
    with pytest.raises(ZeroDivisionError, match="no inverse"):
        team.run(shared_inverse, 2, TABLE, 1)
    for arguments in [(TABLE.T, 4), (TABLE, 0.5)]:
        with pytest.raises(TypeError, match="bad argument for the kernel shared_inverse"):
            team.run(shared_inverse, 2, *arguments)


@pytest.mark.parametrize("arguments", [(TABLE, PICK, 1.0), (TABLE.T, PICK, 1.0), (TABLE, PICK, "")])
def test_no_call_leaks_its_frame(arguments):
    def blocks_after(calls):
        for _ in range(calls):
            with contextlib.suppress(TypeError):
                picked(*arguments)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(10)
    assert blocks_after(2000) - before < 500
