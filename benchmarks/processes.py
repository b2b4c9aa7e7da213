"""Work in a new process, whose time and memory are its own. Only the standard library is loaded."""

import multiprocessing
import re
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_COMMAND = "import sys; from pr_adapters.cli import main; sys.exit(main())"


class Finished(NamedTuple):
    seconds: float
    private_bytes: int
    """The peak, sampled every 5 ms."""
    output: str


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def private_bytes(process: int | str = "self") -> int:
    """Linux's RssAnon, which leaves out the pages of mapped files; 0 elsewhere."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process}/status").read_text()
        return 1024 * int(re.findall(r"RssAnon:\s*(\d+)", status)[0])
    return 0


def run_command(*arguments: object) -> Finished:
    """Run ``nbpr``. What it prints must fit a pipe."""
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-c", _COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            peak = max(peak, private_bytes(process.pid))
            time.sleep(0.005)
        seconds, (output, _) = time.perf_counter() - began, process.communicate()
    if process.returncode:
        raise SystemExit(f"nbpr {arguments[0]} failed")
    return Finished(seconds, peak, output)
