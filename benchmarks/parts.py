"""Time the whole command on 16 gzip parts, and with --distinct, against one gzip file."""

import gzip
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.files import write_edges
from benchmarks.method import best_times, command_line, write_table

_LINES, _PARTS = 16_000_000, 16


def _rank(*arguments: str | Path) -> bytes:
    command = [sys.executable, "-m", "pr_adapters.cli", "rank", "--top", "10", *arguments]
    return subprocess.run(command, capture_output=True, check=True).stdout


def _write(folder: Path, weighted: bool) -> tuple[Path, Path]:
    whole, parts = folder / "edges.gz", folder / "parts"
    write_edges(whole, _LINES)
    text = whole.read_bytes()
    if weighted:
        text = text.replace(b"1\n", b"1 0.5\r").replace(b"\n", b" 2\n").replace(b"\r", b"\n")
    whole.write_bytes(gzip.compress(text, 1))
    parts.mkdir()
    cuts = [
        0,
        *(text.index(b"\n", len(text) * at // _PARTS - 1) + 1 for at in range(1, _PARTS + 1)),
    ]
    for at in range(_PARTS):
        (parts / f"part-{at}.gz").write_bytes(gzip.compress(text[cuts[at] : cuts[at + 1]], 1))
    return whole, parts


def main() -> None:
    arguments = command_line(__doc__, ["unweighted", "weighted"])
    rows = {}
    for kind in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            whole, parts = _write(Path(folder), kind == "weighted")
            contenders = {
                "one file, s": partial(_rank, whole),
                "16 parts, s": partial(_rank, parts),
                "16 parts with --distinct, s": partial(_rank, parts, "--distinct"),
            }
            if _rank(whole) != _rank(parts):
                raise SystemExit("the parts rank otherwise than the whole")
            rows[kind] = best_times(contenders, arguments.repeats)
    write_table(arguments.out / "parts.md", "16 million edges", rows)


if __name__ == "__main__":
    main()
