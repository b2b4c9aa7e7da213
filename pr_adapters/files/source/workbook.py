"""Get a sheet of an xlsx, xls or ods workbook as CSV, through calamine."""

import json
import zipfile
from contextlib import suppress

from pr_adapters.files.source.isolated import converted, inflation_limit, too_large
from pr_adapters.files.source.spool import Data
from pr_adapters.files.source.unpacking import as_stream


def sheet_as_csv(data: Data, sheet: str | int | None) -> tuple[bytes, str]:
    """Return the text, with a line for each row from the first, and the sheet's name."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(as_stream(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > inflation_limit(data):
            raise too_large("workbook")
    name, _, text = converted("sheet", "python_calamine", data, sheet, "workbook").partition(b"\n")
    return text, json.loads(name)
