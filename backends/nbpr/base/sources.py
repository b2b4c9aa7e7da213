"""The package's source files as they were at its import, so that a later change can be told.

A stamp is what Python's own cache trusts: the size and the time of the last write. ``st_ctime``
would also change with each hard link that an installer makes.
"""

import contextlib
import os
from collections.abc import Iterator

PACKAGE = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def _stamps(folder: str) -> Iterator[tuple[str, tuple[int, int]]]:
    with contextlib.suppress(OSError):
        for name in os.listdir(os.path.join(PACKAGE, folder)):
            if name.endswith(".py"):
                status = os.stat(os.path.join(PACKAGE, folder, name))
                yield folder + name, (status.st_size, status.st_mtime_ns)
            elif name.isidentifier() and name not in ("__pycache__", "shipped"):
                yield from _stamps(f"{folder}{name}/")


STAMPS = dict(_stamps(""))
