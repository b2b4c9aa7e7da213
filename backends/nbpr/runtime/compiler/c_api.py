"""Functions of Python's C interface, for Python or machine code to call."""

import ctypes
from typing import Any


def c_function(name: str, result: Any, *parameters: Any, blocks: bool = False) -> Any:
    """One that blocks is called without the GIL."""
    prototype = ctypes.CFUNCTYPE if blocks else ctypes.PYFUNCTYPE
    return prototype(result, *parameters)((name, ctypes.pythonapi))


def address_of(name: str) -> int:
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0


# With a reference that no one gives back, an object outlives even the interpreter's exit.
never_free = c_function("Py_IncRef", None, ctypes.py_object)
