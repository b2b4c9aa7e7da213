"""Find the files that together hold a graph."""

import glob
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple
from urllib.parse import unquote

from pr_adapters.files.errors import ReadingError

# Spark and Hadoop leave markers and checksums, such as _SUCCESS, beside the parts.
_NO_PART = re.compile(
    r"_(?:success|committed_\d+|started_\d+|(?:common_)?metadata)"
    r"|.*\.(?:crc|md5|sha\d+)|(?:md5|sha\d+)sums?(?:\.txt)?",
    re.IGNORECASE,
)
_VERTEX_LIST = re.compile(r"(?:nodes?|vertices)\.", re.IGNORECASE)
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
_MEANINGFUL_KEY = re.compile(r"weight=|type=(?:undirected|mutual)$", re.IGNORECASE)


class Part(NamedTuple):
    path: str
    keys: Mapping[str, int | str | None] = MappingProxyType({})
    """Of a partitioned table: the columns in its folders' names, such as ``year=2024``."""

    def refuse_meaningful_keys(self) -> None:
        """For a part that cannot take them as columns."""
        if any(_MEANINGFUL_KEY.match(f"{key}={value}") for key, value in self.keys.items()):
            raise ReadingError(
                "it has a column in its folder's name alone", "export it unpartitioned"
            )


def list_parts(names: Sequence[str], besides: Collection[str] = ()) -> list[Part]:
    """The files named, and those in the folders named. Files in ``besides`` hold no edges."""
    if not names:
        raise ReadingError("there is no file to read: the list of paths is empty")
    if len(names) == 1 and (names[0] == "-" or not os.path.isdir(names[0])):
        return [Part(names[0])]
    apart = set(map(os.path.realpath, besides))
    parts: dict[str, tuple[str, dict[str, str]]] = {}
    for name in names:
        is_folder = name != "-" and os.path.isdir(name)
        if name != "-":
            os.stat(name)
        for part in _in_folder(Path(name)) if is_folder else [name]:
            real = os.path.realpath(part)
            if real in parts:
                raise ReadingError(f"{part} is given twice, which would double its edges")
            if real not in apart and not _NO_PART.fullmatch(Path(part).name):
                parts[real] = (
                    part,
                    _keys(Path(part).relative_to(name if is_folder else Path(part).anchor)),
                )
    listed = [part for part, _ in parts.values() if _VERTEX_LIST.match(Path(part).name)]
    if 0 < len(listed) < len(parts):
        raise ReadingError(
            f"{listed[0]} seems to hold no edges", "give it as --vertices, or rename it"
        )
    return _with_typed_keys([*parts.values()])


def _keys(path: Path) -> dict[str, str]:
    pairs = (folder.split("=", 1) for folder in path.parts[:-1] if "=" in folder[1:])
    return {unquote(key): unquote(value) for key, value in pairs}


def _with_typed_keys(parts: list[tuple[str, dict[str, str]]]) -> list[Part]:
    """A key holds integers if all its values spell them. One that a part lacks is null there."""
    columns: dict[str, list[Any]] = {}
    for name in dict.fromkeys(name for _, keys in parts for name in keys):
        values = [keys.get(name, _NULL_KEY) for _, keys in parts]
        are_whole = all(
            re.fullmatch(f"0|-?[1-9][0-9]{{0,17}}|{_NULL_KEY}", each) for each in values
        )
        columns[name] = [None if v == _NULL_KEY else int(v) if are_whole else v for v in values]
    return [
        Part(path, {name: values[at] for name, values in columns.items()})
        for at, (path, _) in enumerate(parts)
    ]


def expand_wildcards(names: Sequence[str]) -> Iterator[str]:
    """Do with ``*`` and ``?`` what Windows' shells leave to the command."""
    for name in names:
        if os.path.lexists(name) or not {"*", "?"} & set(name):
            yield name
        elif matches := glob.glob(name.replace("[", "[[]")):
            yield from sorted(matches, key=lambda match: [*map(_by_number, Path(match).parts)])
        else:
            raise ReadingError(f"{name}: no file matches it")


def display_name(paths: Sequence[str]) -> str:
    """What messages call the input."""
    first = "standard input" if paths[0] == "-" else paths[0]
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1:,} more"


def _in_folder(folder: Path) -> Iterator[str]:
    for path in sorted(folder.iterdir(), key=lambda path: _by_number(path.name)):
        if path.name in ("_delta_log", ".hoodie", "_spark_metadata"):
            problem = f"{folder} is a table whose log, {path.name}, says which parts count"
            raise ReadingError(problem, "export it")
        if path.name.startswith((".", "_")):
            continue
        if path.is_file():
            yield str(path)
        # A partitioned table has a folder for each value, such as year=2024.
        elif path.is_dir() and "=" in path.name and not path.is_symlink():
            yield from _in_folder(path)
        else:
            raise ReadingError(
                f"{path} is not a regular file", "move it, or list the parts instead"
            )


def _by_number(name: str) -> list[str]:
    """Put part-9 before part-10."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", name)]
