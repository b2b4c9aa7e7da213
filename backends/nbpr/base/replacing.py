"""Replace a file in one step, so that a failure leaves the old one whole and no part of the new."""

import os
import shutil
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_OWN_FILES = "/proc/self/fd"


@contextmanager
def replacing(name: str) -> Iterator[BinaryIO]:
    """Give a temporary file, which takes the name once it is complete."""
    path = Path(os.path.realpath(name))
    if path.exists() and not path.is_file():
        raise ValueError(f"{name}: it is not a regular file")
    # Not from tempfile, whose files only their owner can read.
    temporary = path.with_name(f".nbpr-{os.urandom(8).hex()}.tmp")
    try:
        with _nameless(path.parent) or temporary.open("x+b") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(path, _path_of(file))
            try:
                yield file
            except BaseException as error:
                # Windows deletes no file that one of those frames still has mapped.
                traceback.clear_frames(error.__traceback__)
                raise
            file.flush()
            os.fsync(file.fileno())
            if isinstance(file.name, int):
                # Any folder's descriptor makes Python call linkat, which follows the link.
                os.link(_path_of(file), temporary, src_dir_fd=file.name)
        temporary.replace(path)
    except OSError as error:
        if error.filename is not None and Path(error.filename) not in (temporary, path):
            raise
        raise OSError(error.errno, error.strerror or str(error), name) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _nameless(folder: Path) -> BinaryIO | None:
    """Linux can make a file that vanishes even if the process is killed."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir(_OWN_FILES):
        with suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    return None


def _path_of(file: BinaryIO) -> str:
    return f"{_OWN_FILES}/{file.name}" if isinstance(file.name, int) else file.name
