"""Replace a file in one step, so that a failure leaves the old one whole."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def check_destination(name: str, suffixes: Collection[str], sources: Collection[str]) -> None:
    """Find what is wrong with an output path before the long work, not after it."""
    path = Path(os.path.realpath(name))
    if Path(name).suffix.lower() not in suffixes:
        raise ValueError(f"{name}: the name must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise ValueError(f"{name}: its folder does not exist")
    if path.exists() and not path.is_file():
        raise ValueError(f"{name}: it is not a regular file")
    for source in filter(os.path.exists, sources):
        if path.exists() and path.samefile(source):
            raise ValueError(f"{name}: the output would replace the input")
        if Path(os.path.realpath(source)) in path.parents:
            raise ValueError(f"{name}: the output would lie among the parts")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"{name}: there is no permission to write it")


@contextmanager
def replacing(name: str) -> Iterator[tuple[BinaryIO, str]]:
    """Give a temporary file and the name's suffix. The file takes the name once it is complete."""
    path = Path(os.path.realpath(name))
    # Not from tempfile, whose files only their owner can read.
    temporary = path.with_name(f".nbpr-{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            yield file, Path(name).suffix.lower()
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from error
    finally:
        temporary.unlink(missing_ok=True)
