"""Bytes that grow as a file is read: in memory, or on disk while a saved graph is prepared."""

import mmap
import tempfile
from collections.abc import Callable
from contextvars import ContextVar
from typing import IO, Any, TypeAlias

Data: TypeAlias = bytes | bytearray | mmap.mmap

scratch_folder: ContextVar[str | None] = ContextVar("scratch_folder", default=None)
"""Where large spools go. With None, nothing is written."""
on_progress: ContextVar[Callable[[float], object] | None] = ContextVar("on_progress", default=None)
"""It is told what part of a table has been read."""

_MOST_IN_MEMORY = 1 << 22


class Mapping(mmap.mmap):
    def seekable(self) -> Any:
        """``zipfile`` asks, and Python before 3.13 cannot answer."""
        return True


class Spool:
    def __init__(self) -> None:
        self._memory, self._size = bytearray(), 0
        self._file: IO[bytes] | None = None

    def __len__(self) -> int:
        return self._size

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()

    def write(self, data: Any) -> None:
        view = memoryview(data)
        self._size += view.nbytes
        if self._file is None and self._size > _MOST_IN_MEMORY and scratch_folder.get():
            self._file = tempfile.TemporaryFile(buffering=0, dir=scratch_folder.get())  # noqa: SIM115
            self._append(self._file, memoryview(self._memory))
            self._memory = bytearray()
        if self._file is None:
            self._memory += view
        elif view.nbytes:
            self._append(self._file, view.cast("B"))

    @staticmethod
    def _append(file: IO[bytes], view: memoryview) -> None:
        while view:
            view = view[file.write(view) :]

    def content(self) -> Data:
        """All that was written, which may be changed in place. Nothing more may be added."""
        return self._memory if self._file is None else Mapping(self._file.fileno(), 0)
