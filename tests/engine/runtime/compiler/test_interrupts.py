"""Compiling and loading keep Ctrl-C working, for nbpr and for everyone else."""

import sys

import pytest

from tests.processes import run_python

CALL = """
        import numpy as np
        from nbpr.runtime.compiler.jit import kernel

        @kernel
        def doubled(number: int) -> int:
            return 2 * number
"""


def test_ctrl_c_inside_a_callback_of_the_compiler_is_not_lost():
    script = f"""{CALL}
        import signal
        from llvmlite.binding import executionengine
        find_module = executionengine.ExecutionEngine._find_module_ptr

        def interrupt_once(*arguments):
            executionengine.ExecutionEngine._find_module_ptr = find_module
            signal.raise_signal(signal.SIGINT)
            return find_module(*arguments)

        executionengine.ExecutionEngine._find_module_ptr = interrupt_once
        try:
            doubled(1)
        except KeyboardInterrupt:
            print("interrupted", doubled(2))
    """
    assert run_python(script) == "interrupted 4"


@pytest.mark.skipif(sys.platform != "linux", reason="reads the C library's sigaction")
def test_the_handler_that_polars_installs_from_c_stays():
    script = f"""{CALL}
        import ctypes, signal, nbpr

        def handler():
            action = (ctypes.c_size_t * 32)()
            ctypes.CDLL(None).sigaction(signal.SIGINT, None, action)
            return action[0]

        pythons = handler()
        import polars
        theirs = handler()
        nbpr.pagerank(nbpr.Graph.from_edges(np.arange(90_000), np.arange(90_000) // 2), threads=2)
        doubled(1)
        print(pythons != theirs, theirs == handler())
    """
    installed, stayed = run_python(script).split()
    assert stayed == "True"
    if installed == "False":
        pytest.skip("this polars installs no handler")
