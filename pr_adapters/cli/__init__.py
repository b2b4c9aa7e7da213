"""The ``nbpr`` command."""

import errno
import os
import stat
import sys
from collections.abc import Sequence

__all__ = ["main"]

# A shell reports 128 plus the number of the signal that ended a command.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return _INTERRUPTED


def _run(argv: Sequence[str] | None) -> int:
    # Imported here, so that Ctrl-C is quiet while NumPy loads.
    from importlib import import_module

    from pr_adapters.cli.parser import build_parser
    from pr_adapters.cli.terminal import tell
    from pr_adapters.files.source.paths import expand_wildcards

    try:
        try:
            arguments = build_parser().parse_args(argv)
            if "file" in arguments:
                arguments.file = [*expand_wildcards(arguments.file)]
            import_module(f"pr_adapters.cli.{arguments.command}").run(arguments)
        finally:
            _flush_output()
    except OSError as error:
        if _is_closed_pipe(error):
            _abandon_output()
            return _PIPE_CLOSED
        where = "" if error.filename is None else f"{error.filename}: "
        tell(f"nbpr: error: {where}{error.strerror or error}")
    except MemoryError as error:
        amount = f": {error}" if str(error) else ""
        tell(f"nbpr: error: there is not enough memory for this graph{amount}")
    except (ValueError, RuntimeError, ImportError) as error:
        tell(f"nbpr: error: {error}")
    else:
        return 0
    return 1


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument."""
    if sys.platform == "win32" and (error.errno, error.filename) == (errno.EINVAL, None):
        mode = os.fstat(sys.stdout.fileno()).st_mode
        # After a failed flush, the null device has taken the pipe's place.
        return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)
    return isinstance(error, BrokenPipeError)


def _flush_output() -> None:
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        _abandon_output()
        raise


def _abandon_output() -> None:
    """Python flushes once more as it exits, and would complain a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
