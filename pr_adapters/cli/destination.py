"""Where the command may write."""

import os
from collections.abc import Collection
from pathlib import Path


def check_destination(
    name: str, suffixes: Collection[str] | None, sources: Collection[str]
) -> None:
    """Find what is wrong with an output path before the long work, not after it."""
    path = Path(os.path.realpath(name))
    if suffixes is not None and Path(name).suffix.lower() not in suffixes:
        raise ValueError(f"{name}: the name must end in one of {', '.join(suffixes)}")
    if name == "-":
        raise ValueError("-: the output must be a file, not a stream")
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
