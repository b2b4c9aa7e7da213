"""A ranking as CSV, JSON or Parquet: best first, at full precision."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.extras import require
from nbpr.base.order import leaders
from nbpr.local import LocalResult
from nbpr.result import Result
from pr_adapters.cli.terminal import printable

# A signed number is no formula, and stays as it was written.
_FORMULA = re.compile(r"(?![-+][0-9]+(?:\.[0-9]+)?\Z)(?:\s*[-=+@\uff1d\uff0b\uff0d\uff20]|[\t\r])")
# Some spreadsheets split at semicolons or tabs, which could set a formula free.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A\s|\s\Z')
# Most labels need nothing done to them, and one test says so.
_PLAIN = re.compile(r"\w[\w./:?=&%#~+@-]*")
_BATCH = 10_000


class Ranking(NamedTuple):
    """Two columns, as a tuple for each row would take longer to make than the solve."""

    labels: list[Any]
    scores: Floats

    @classmethod
    def of(cls, result: Result | LocalResult, count: int) -> "Ranking":
        best = leaders(None, result.scores, count).vertices
        vertices = result.vertices[best] if isinstance(result, LocalResult) else best
        return cls(result._named(vertices), result.scores[best])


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
        if _PLAIN.fullmatch(text := str(label)):
            return text
        text = shown(text)
        if _FORMULA.match(text):
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    yield b"node,score\n"
    for start in range(0, len(ranking.labels), _BATCH):
        labels, scores = (column[start : start + _BATCH] for column in ranking)
        # Spelling a float is the slowest step, and many vertices tie.
        distinct, places = np.unique(scores, return_inverse=True)
        endings = np.array([f",{score!r}\n" for score in distinct.tolist()], object)
        pieces = endings[places].repeat(2).tolist()
        pieces[::2] = map(repr if set(map(type, labels)) == {int} else field, labels)
        yield "".join(pieces).encode()


def _write_csv(file: BinaryIO, ranking: Ranking) -> None:
    file.writelines(_csv_batches(ranking))


def _write_json(file: BinaryIO, ranking: Ranking) -> None:
    rows = zip(ranking.labels, ranking.scores.tolist(), strict=True)
    records = [{"node": label, "score": score} for label, score in rows]
    file.write(json.dumps(records, default=str).encode() + b"\n")


def _write_parquet(file: BinaryIO, ranking: Ranking) -> None:
    pa = require("pyarrow", "files")
    try:
        nodes = pa.array(ranking.labels)
    except OverflowError:
        nodes = pa.array(ranking.labels, pa.uint64())
    require("pyarrow.parquet", "files").write_table(
        pa.table({"node": nodes, "score": ranking.scores}), file
    )


WRITERS = {".csv": _write_csv, ".json": _write_json, ".parquet": _write_parquet}
