"""What a person sees: messages, tables and the progress bar. Labels are never trusted here."""

import math
import re
import sys
import threading
from argparse import Namespace
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import ROUND_CEILING, Context
from typing import Any

from nbpr.base.extras import require
from pr_adapters.files.source.spool import on_progress

# Control characters, the marks that reorder text, and the stand-ins for undecodable bytes.
_HARMFUL = "\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_CONTROLS = re.compile(f"[{_HARMFUL}]")
_CONTROLS_AND_BREAKS = re.compile(f"[{_HARMFUL}\t\n]")

_SECONDS_BEFORE_BAR = 0.5


def printable(text: str, *, keep_breaks: bool = False) -> str:
    """Spell out control characters as escapes. Tabs and line feeds may be kept."""
    pattern = _CONTROLS if keep_breaks else _CONTROLS_AND_BREAKS
    return pattern.sub(lambda match: ascii(match[0])[1:-1], text)


def shown_bound(bound: float) -> str:
    """Two digits, rounded up so that the bound stays true."""
    return f"{float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(bound)):.1e}"


def tell(message: str) -> None:
    """Write one line to standard error."""
    if sys.stderr is not None:
        print(printable(message), file=sys.stderr)


def tell_reading(arguments: Namespace, account: str, warnings: Iterable[str]) -> None:
    """Say how the input was read, and then what is in doubt."""
    if not arguments.quiet:
        tell(account)
        for warning in warnings:
            tell(f"nbpr: warning: {warning}")


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[Any]], *, names: Collection[str]
) -> None:
    """Print a table. The columns in ``names`` hold text, and the others numbers."""
    plain = require("rich.text", "files").Text
    table = require("rich.table", "files").Table(box=None, pad_edge=False)
    for heading in headings:
        if heading in names:
            table.add_column(heading, overflow="fold")
        else:
            table.add_column(heading, justify="right", no_wrap=True)
    encoding = sys.stdout.encoding
    for row in rows:
        cells = (printable(cell).encode(encoding, "backslashreplace") for cell in row)
        table.add_row(*(plain(cell.decode(encoding)) for cell in cells))
    require("rich.console", "files").Console().print(table)


class Bar:
    """Says what is being done, and how far a solve has come. Without a display it is silent."""

    def __init__(self, display: Any = None) -> None:
        self._display = display
        self._task = None
        self.shown = display is not None

    def begin(self, work: str) -> None:
        """Start on work of unknown length."""
        if self.shown:
            if self._task is not None:
                self._display.remove_task(self._task)
            self._task = self._display.add_task(work, total=None)

    def advance(self, part: float) -> None:
        if self.shown:
            self._display.update(self._task, total=1, completed=min(part, 0.99))

    @contextmanager
    def reading(self) -> Iterator[None]:
        self.begin("Reading")
        before = on_progress.set(self.advance)
        try:
            yield
        finally:
            on_progress.reset(before)

    def converging(self, sweep: int, error: float, tol: float) -> None:
        """Show the share of the digits that are won, since the error falls geometrically."""
        if self.shown and 0 < tol < 1 and error > 0:
            share = min(max(math.log(error) / math.log(tol), 0), 0.99)
            work = f"Sweep {sweep}, error {error:.0e}"
            self._display.update(self._task, description=work, total=1, completed=share)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Bar]:
    """A bar on standard error, if that is a terminal. It appears only when the work is long."""
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield Bar()
        return
    widgets = require("rich.progress", "files")
    display = widgets.Progress(
        "{task.description}",
        widgets.BarColumn(),
        widgets.TimeElapsedColumn(),
        console=require("rich.console", "files").Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    delay = threading.Timer(_SECONDS_BEFORE_BAR, display.start)
    try:
        delay.start()
        yield Bar(display)
    finally:
        delay.cancel()
        delay.join()
        if display.live.is_started:
            display.stop()
