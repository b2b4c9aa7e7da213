"""Find the files that together hold a graph."""

import glob
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

# Spark and Hadoop leave markers and checksums, such as _SUCCESS, beside the parts.
_NO_PART = re.compile(
    r"_(?:success|committed_\d+|started_\d+|(?:common_)?metadata)"
    r"|.*\.(?:crc|md5|sha\d+)|(?:md5|sha\d+)sums?(?:\.txt)?",
    re.IGNORECASE,
)
_VERTEX_LIST = re.compile(r"(?:nodes?|vertices)\.", re.IGNORECASE)
_MEANINGFUL_KEY = re.compile(r"weight=|type=(?:undirected|mutual)$", re.IGNORECASE)


def list_parts(names: Sequence[str], besides: Collection[str] = ()) -> list[str]:
    """The files named, and those in the folders named. Files in ``besides`` hold no edges."""
    if not names:
        raise ValueError("there is no file to read: the list of paths is empty")
    if len(names) == 1 and (names[0] == "-" or not os.path.isdir(names[0])):
        return [*names]
    apart = set(map(os.path.realpath, besides))
    parts: dict[str, str] = {}
    for name in names:
        is_folder = name != "-" and os.path.isdir(name)
        if name != "-":
            os.stat(name)
        for part in _in_folder(Path(name)) if is_folder else [name]:
            real = os.path.realpath(part)
            if real in parts:
                raise ValueError(f"{part} is given twice, which would double its edges")
            if real not in apart and not _NO_PART.fullmatch(Path(part).name):
                parts[real] = part
    listed = [part for part in parts.values() if _VERTEX_LIST.match(Path(part).name)]
    if 0 < len(listed) < len(parts):
        raise ValueError(f"{listed[0]} seems to hold no edges; give it as --vertices, or rename it")
    return [*parts.values()]


def expand_wildcards(names: Sequence[str]) -> Iterator[str]:
    """Do with ``*`` and ``?`` what Windows' shells leave to the command."""
    for name in names:
        if os.path.lexists(name) or not {"*", "?"} & set(name):
            yield name
        elif matches := glob.glob(name.replace("[", "[[]")):
            yield from sorted(matches, key=lambda match: [*map(_by_number, Path(match).parts)])
        else:
            raise ValueError(f"{name}: no file matches it")


def display_name(paths: Sequence[str]) -> str:
    """What messages call the input."""
    first = "standard input" if paths[0] == "-" else paths[0]
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1:,} more"


def _in_folder(folder: Path) -> Iterator[str]:
    for path in sorted(folder.iterdir(), key=lambda path: _by_number(path.name)):
        if path.name in ("_delta_log", ".hoodie"):
            raise ValueError(f"{folder} is a table whose log says which parts count; export it")
        if _MEANINGFUL_KEY.match(path.name):
            raise ValueError(f"{path} holds a column in its name alone; export it unpartitioned")
        if path.name.startswith((".", "_")):
            continue
        if path.is_file():
            yield str(path)
        # A partitioned table has a folder for each value, such as year=2024.
        elif path.is_dir() and "=" in path.name and not path.is_symlink():
            yield from _in_folder(path)
        else:
            raise ValueError(f"{path} is not a regular file; move it, or list the parts instead")


def _by_number(name: str) -> list[str]:
    """Put part-9 before part-10."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", name)]
