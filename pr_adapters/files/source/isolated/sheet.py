"""One sheet of a workbook as CSV, after a line with its name."""

import csv
import io
import json
from itertools import islice
from typing import Any, BinaryIO

from python_calamine import CalamineError, CalamineWorkbook

_ROWS_SEARCHED = 100


def _chosen(book: Any, choice: str | int | None) -> Any:
    names = book.sheet_names
    listed = ", ".join(map(repr, names[:12]))
    if choice is not None:
        folded = [name for name in names if name.casefold() == str(choice).casefold()]
        if folded and isinstance(choice, str):
            return book.get_sheet_by_name(folded[0])
        if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
            return book.get_sheet_by_index(int(choice) - 1)
        raise SystemExit(
            (f"--sheet {choice!r} is not among {listed} (positions count from 1)", None)
        )
    shown = [
        about.name
        for about in book.sheets_metadata
        if str(about.typ).endswith("WorkSheet") and str(about.visible).endswith(".Visible")
    ]
    usual = [name for name in shown if name.strip().casefold() in ("edges", "links")]
    filled = [sheet for sheet in map(book.get_sheet_by_name, usual or shown) if sheet.start]
    filled = [sheet for sheet in filled if _holds_a_table(sheet)] or filled
    if len(filled) > 1:
        raise SystemExit((f"the edges could be on any of the sheets {listed}", "give the --sheet"))
    if not filled:
        raise SystemExit(("there are no edges in it", None))
    return filled[0]


def _holds_a_table(sheet: Any) -> bool:
    """Notes and titles have one cell in a row."""
    rows = islice(sheet.iter_rows(), sheet.start[0] + _ROWS_SEARCHED)
    return any(sum(cell != "" for cell in row) > 1 for row in rows)


def _spelled(value: object) -> object:
    """A sheet holds every number as a float."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return f"{value:.0f}" if whole else value


def convert(source: BinaryIO, output: BinaryIO, choice: str | int | None, limit: int) -> None:
    text = io.TextIOWrapper(output, "utf-8", newline="")
    try:
        sheet = _chosen(CalamineWorkbook.from_filelike(io.BytesIO(source.read())), choice)
        print(json.dumps(sheet.name), file=text)
        writer = csv.writer(text)
        for row in sheet.iter_rows() if sheet.start else ():
            limit -= writer.writerow(map(_spelled, row))
            if limit < 0:
                raise MemoryError
    except (CalamineError, ValueError) as error:
        if "limit exceeded" in str(error):
            raise MemoryError from error
        raise SystemExit((f"it is damaged, locked, or no workbook ({error})", None)) from error
    finally:
        text.detach()
