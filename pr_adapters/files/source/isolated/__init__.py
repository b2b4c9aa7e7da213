"""Run a parser that is written in C or Rust in a second process, under a cap on memory.

A few bytes can ask such a parser for billions of entries, or make it crash. The other modules of
this folder run there as scripts, and import nothing of nbpr.
"""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from nbpr.base.extras import require
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.source.isolated import main
from pr_adapters.files.source.spool import Data

_ALLOWANCE, _RATIO = 100_000_000, 200


def inflation_limit(data: Data) -> int:
    return _ALLOWANCE + _RATIO * len(data)


def too_large(kind: str) -> ReadingError:
    problem = f"the {kind} inflates past the limit of 100 MB plus 200 times its size"
    return ReadingError(problem, "save the edges as CSV")


def converted(script: str, library: str, data: Data, argument: Any, kind: str) -> bytes:
    """What the script's ``convert(source, output, argument, limit)`` writes."""
    if find_spec(library) is None:
        require(library, "files")
    job = [str(Path(__file__).with_name(f"{script}.py")), argument, inflation_limit(data), sys.path]
    command = [_python(), "-I", "-S", main.__file__, json.dumps(job, default=str)]
    done = subprocess.run(command, input=bytes(data), capture_output=True)
    told = done.stderr.decode(errors="replace").strip()
    if done.returncode == main.REFUSED:
        *remarks, refusal = told.splitlines()
        problem, advice = json.loads(refusal)
        raise ReadingError(f"{problem} ({remarks[0][:200]})" if remarks else problem, advice)
    is_exhausted = any(sign in told for sign in ("alloc", "out of memory"))
    if done.returncode == main.TOO_LARGE or (done.returncode and is_exhausted):
        raise too_large(kind)
    if done.returncode:
        cause = told.rpartition("\n")[2] or f"status {done.returncode}"
        raise ReadingError(f"the {kind} is damaged or too large: its reader failed ({cause})")
    return done.stdout


def _python() -> str:
    """Inside a server such as uWSGI, ``sys.executable`` is the server."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    name = "python.exe" if os.name == "nt" else "bin/python{}.{}".format(*sys.version_info)
    return str(Path(sys.base_exec_prefix, name))
