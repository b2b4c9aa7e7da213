"""A script that turns one sheet of a workbook, on standard input, into CSV.

It runs as a process of its own, and imports nothing of nbpr. The arguments are the most bytes to
write, the sheet as JSON, and the caller's import path. The first line out is the sheet's name.
"""

import csv
import io
import json
import sys
from contextlib import suppress
from typing import Any

REFUSED, TOO_LARGE = 3, 4


def _cap_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # This fails where the limit is lower already.
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _chosen(book: Any, choice: str | int | None) -> Any:
    names = book.sheet_names
    listed = ", ".join(map(repr, names[:12]))
    if choice is not None:
        folded = [name for name in names if name.casefold() == str(choice).casefold()]
        if folded and isinstance(choice, str):
            return book.get_sheet_by_name(folded[0])
        if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
            return book.get_sheet_by_index(int(choice) - 1)
        raise ValueError(f"--sheet {choice!r} is not among {listed} (positions count from 1)")
    shown = [
        about.name
        for about in book.sheets_metadata
        if str(about.typ).endswith("WorkSheet") and str(about.visible).endswith(".Visible")
    ]
    usual = [name for name in shown if name.strip().casefold() in ("edges", "links")]
    filled = [sheet for sheet in map(book.get_sheet_by_name, usual or shown) if sheet.start]
    if len(filled) > 1:
        raise ValueError(f"the edges could be on any of the sheets {listed}; give the --sheet")
    if not filled:
        raise ValueError("there are no edges in it")
    return filled[0]


def _spelled(value: object) -> object:
    """A sheet holds every number as a float."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return f"{value:.0f}" if whole else value


def _main() -> int:
    limit, choice = int(sys.argv[1]), json.loads(sys.argv[2])
    sys.path[:] = sys.argv[3:]
    from python_calamine import CalamineError, CalamineWorkbook

    _cap_memory(4 * limit)
    output = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
    try:
        sheet = _chosen(CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), choice)
        print(json.dumps(sheet.name), file=output)
        writer = csv.writer(output)
        for row in sheet.iter_rows() if sheet.start else ():
            limit -= writer.writerow(map(_spelled, row))
            if limit < 0:
                return TOO_LARGE
    except MemoryError:
        return TOO_LARGE
    except (CalamineError, ValueError) as error:
        if "limit exceeded" in str(error):
            return TOO_LARGE
        ours = not isinstance(error, CalamineError)
        problem = str(error) if ours else f"it is damaged, locked, or no workbook ({error})"
        sys.stderr.buffer.write(problem.encode(errors="replace"))
        return REFUSED
    output.flush()
    return 0


if __name__ == "__main__":
    sys.exit(_main())
