"""Get a sheet of an xlsx, xls or ods workbook as CSV, through calamine.

A few bytes can ask calamine for billions of cells, and it aborts the process when it cannot have
them. So it runs in another process, under a cap on memory.
"""

import io
import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

from nbpr.base.extras import require
from pr_adapters.files.source import sheets
from pr_adapters.files.source.unpacking import Data

_ALLOWANCE, _RATIO = 100_000_000, 200
_TOO_LARGE = (
    "the workbook inflates past the limit of 100 MB plus 200 times its size; "
    "save the sheet of edges as CSV"
)


def sheet_as_csv(data: Data, sheet: str | int | None) -> tuple[bytes, str]:
    """Return the text, with a line for each row from the first, and the sheet's name."""
    require("python_calamine", "files")
    limit = _ALLOWANCE + _RATIO * len(data)
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise ValueError(_TOO_LARGE)
    arguments = [str(limit), json.dumps(sheet, default=str), *map(str, sys.path)]
    done = subprocess.run(
        [_python(), "-I", "-S", sheets.__file__, *arguments], input=bytes(data), capture_output=True
    )
    problem = done.stderr.decode(errors="replace").strip()
    if done.returncode == sheets.REFUSED:
        raise ValueError(problem)
    if done.returncode == sheets.TOO_LARGE or (done.returncode and "alloc" in problem):
        raise ValueError(_TOO_LARGE)
    if done.returncode:
        cause = problem.rpartition("\n")[2] or f"status {done.returncode}"
        raise ValueError(f"the workbook is damaged or too large: its reader failed ({cause})")
    name, _, text = done.stdout.partition(b"\n")
    return text, json.loads(name)


def _python() -> str:
    """Inside a server such as uWSGI, ``sys.executable`` is the server."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    name = "python.exe" if os.name == "nt" else "bin/python{}.{}".format(*sys.version_info)
    return str(Path(sys.base_exec_prefix, name))
