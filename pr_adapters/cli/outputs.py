"""A ranking as CSV, JSON or Parquet: best first, at full precision."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, TypeAlias

from nbpr.base.extras import require
from pr_adapters.cli.terminal import printable

Ranking: TypeAlias = list[tuple[Any, float]]

# A signed number is no formula, and stays as it was written.
_FORMULA = re.compile(r"(?![-+][0-9]+(?:\.[0-9]+)?\Z)(?:\s*[-=+@\uff1d\uff0b\uff0d\uff20]|[\t\r])")
# Some spreadsheets split at semicolons or tabs, which could set a formula free.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A\s|\s\Z')
_BATCH = 10_000


def print_csv(ranking: Ranking) -> None:
    """Write to standard output. A pipe often ends at a terminal, so controls are escaped."""
    for lines in _csv_batches(ranking, lambda label: printable(label, keep_breaks=True)):
        unwritten = memoryview(lines)
        # An unbuffered stream may take only a part.
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]


def _csv_batches(ranking: Ranking, shown: Callable[[str], str] = str) -> Iterator[bytes]:
    def field(label: Any) -> str:
        if isinstance(label, int | float):
            return str(label)
        text = shown(str(label))
        if _FORMULA.match(text):
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    yield b"node,score\n"
    for start in range(0, len(ranking), _BATCH):
        batch = ranking[start : start + _BATCH]
        yield "".join([f"{field(label)},{score!r}\n" for label, score in batch]).encode()


def _write_csv(file: BinaryIO, ranking: Ranking) -> None:
    file.writelines(_csv_batches(ranking))


def _write_json(file: BinaryIO, ranking: Ranking) -> None:
    records = [{"node": label, "score": score} for label, score in ranking]
    file.write(json.dumps(records, default=str).encode() + b"\n")


def _write_parquet(file: BinaryIO, ranking: Ranking) -> None:
    pa = require("pyarrow", "files")
    labels = [label for label, _ in ranking]
    try:
        nodes = pa.array(labels)
    except OverflowError:
        nodes = pa.array(labels, pa.uint64())
    scores = pa.array([score for _, score in ranking], pa.float64())
    require("pyarrow.parquet", "files").write_table(
        pa.table({"node": nodes, "score": scores}), file
    )


WRITERS = {".csv": _write_csv, ".json": _write_json, ".parquet": _write_parquet}
