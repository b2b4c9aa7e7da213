"""Rankings as CSV, JSON or Parquet: best first, at full precision, a batch of rows at a time."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

import nbpr
from nbpr.base.arrays import Floats
from nbpr.base.extras import require
from nbpr.base.labels import is_pair
from nbpr.base.replacing import replacing
from nbpr.local import LocalResult
from pr_adapters.cli.spelling import spelled
from pr_adapters.cli.terminal import printable

# A signed number is no formula, and stays as it was written.
_FORMULA = re.compile(r"(?![-+][0-9]+(?:\.[0-9]+)?\Z)(?:\s*[-=+@\uff1d\uff0b\uff0d\uff20]|[\t\r])")
# Some spreadsheets split at semicolons or tabs, which could set a formula free.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A\s|\s\Z')
# Most labels need nothing done to them, and one test says so.
_PLAIN = re.compile(r"\w[\w./:?=&%#~+@-]*")
_BATCH = 10_000


class Batch(NamedTuple):
    """Columns, as a tuple for each row would take longer to make than the solve."""

    query: str | None
    labels: list[Any]
    scores: Floats


def batches_of(
    result: nbpr.Result | LocalResult,
    count: int | None,
    among: nbpr.VertexSet | None,
    query: str | None = None,
) -> Iterator[Batch]:
    """At least one, which may be empty."""
    vertices, scores, _ = result._leaders(len(result.scores) if count is None else count, (), among)
    for first in range(0, max(len(scores), 1), _BATCH):
        rows = slice(first, first + _BATCH)
        yield Batch(query, result._named(vertices[rows]), scores[rows])


def goes_to_terminal(arguments: Namespace) -> bool:
    if vars(arguments).get("output") is not None:
        return False
    if sys.stdout is None:
        raise ValueError("standard output is closed" + "; give -o" * ("output" in arguments))
    return sys.stdout.isatty()


def write_batches(output: str | None, batches: Iterable[Batch]) -> None:
    """To a file, or else as CSV to standard output."""
    if output is None:
        print_lines(_csv_lines(batches, for_pipe))
        return
    with replacing(output) as file:
        WRITERS[Path(output).suffix.lower()](file, batches)


def for_pipe(text: str) -> str:
    """A pipe often ends at a terminal, so controls are escaped."""
    return printable(text, keep_breaks=True)


def print_lines(texts: Iterable[str]) -> None:
    for lines in texts:
        unwritten = memoryview(lines.encode())
        # An unbuffered stream may take only a part.
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]


def csv_field(label: Any, shown: Callable[[str], str]) -> str:
    if isinstance(label, int | float):
        return str(label)
    if _PLAIN.fullmatch(text := spelled(label)):
        return text
    text = shown(text)
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _csv_lines(batches: Iterable[Batch], shown: Callable[[str], str]) -> Iterator[str]:
    for number, (query, labels, scores) in enumerate(batches):
        start = "" if query is None else csv_field(query, shown) + ","
        if not number:
            yield "query," * bool(start) + "node,score\n"
        # Spelling a float is the slowest step, and many vertices tie.
        distinct, places = np.unique(scores, return_inverse=True)
        endings = np.array([f",{score!r}\n" for score in distinct.tolist()], object)
        pieces = endings[places].repeat(3).tolist()
        are_integers = set(map(type, labels)) == {int}
        pieces[::3] = [start] * len(labels)
        pieces[1::3] = map(repr, labels) if are_integers else [csv_field(x, shown) for x in labels]
        yield "".join(pieces)


def _write_csv(file: BinaryIO, batches: Iterable[Batch]) -> None:
    file.writelines(lines.encode(errors="backslashreplace") for lines in _csv_lines(batches, str))


def _columns(batch: Batch) -> dict[str, Any]:
    """The side of a two-sided graph has a column of its own, so that an id keeps its type."""
    columns: dict[str, Any] = (
        {} if batch.query is None else {"query": [batch.query] * len(batch.labels)}
    )
    if any(map(is_pair, batch.labels)):
        pairs = (label if is_pair(label) else (None, label) for label in batch.labels)
        columns["side"], columns["node"] = zip(*pairs, strict=True)
    return columns | {"node": columns.get("node", batch.labels), "score": batch.scores.tolist()}


def _write_json(file: BinaryIO, batches: Iterable[Batch]) -> None:
    gap = ""
    file.write(b"[")
    for columns in map(_columns, batches):
        records = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
        if records:
            file.write(f"{gap}{json.dumps(records, default=str)[1:-1]}".encode())
            gap = ", "
    file.write(b"]\n")


def _write_parquet(file: BinaryIO, batches: Iterable[Batch]) -> None:
    from pr_adapters.files.table.encoding import pa, widest_type

    def in_arrow(values: Any) -> Any:
        for kind in (None, pa.uint64()):
            with suppress(OverflowError, pa.ArrowInvalid, pa.ArrowTypeError):
                return pa.array(values, kind)
        return pa.array([*map(str, values)])

    def joined(chunks: list[Any]) -> Any:
        kinds = [*{chunk.type: None for chunk in chunks if chunk.null_count < len(chunk)}]
        kind = widest_type(kinds, chunks) if kinds[1:] else [*kinds, chunks[0].type][0]
        return pa.chunked_array([chunk.cast(kind) for chunk in chunks], kind)

    parts = [{name: in_arrow(each) for name, each in _columns(batch).items()} for batch in batches]
    names = [name for name in ("query", "side", "node", "score") if any(name in p for p in parts)]
    columns = {
        name: joined([part.get(name, pa.nulls(len(part["score"]))) for part in parts])
        for name in names
    }
    require("pyarrow.parquet", "files").write_table(pa.table(columns), file)


WRITERS = {".csv": _write_csv, ".json": _write_json, ".parquet": _write_parquet}
