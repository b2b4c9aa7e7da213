"""The disk cache of compiled kernels.

Numba's own cache watches only the file that defines a kernel, ignores compile flags, lets two
processes overwrite each other's entries, and fails where nothing is writable. Here an entry is
one file, replaced atomically. Its digest covers the whole package's source, the toolchain and
the entry's own bytes, so a stale or damaged entry is simply a miss.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, config, serialize

_PACKAGE = Path(__file__).resolve().parents[2]
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"\0".join(parts)).digest()


def _stamp() -> bytes | None:
    """Identify the source and the toolchain. A frozen application has no source to identify."""
    sources = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")) if path.is_file()]
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    return _digest(repr(versions).encode(), *sources) if sources else None


_STAMP = _stamp()

# The kernels that this process compiled and could not store.
unsaved: set[str] = set()


def folders() -> list[Path]:
    """Where entries are looked for, in order. A new one goes to the first that is writable."""
    install = "nbpr-" + _digest(os.fsencode(_PACKAGE), os.fsencode(sys.prefix)).hex()[:16]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, install)]
    found = [_PACKAGE / "__pycache__"]
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    user_cache = Path(user or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        found.append(user_cache / "nbpr" / install)
    return found


class KernelCache:
    """The cache of one kernel, with the methods that Numba's dispatcher calls."""

    cache_path = None

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # The stamp cannot vouch for a kernel from outside the package.
        self._stamp = _STAMP if function.__module__.startswith("nbpr.") else None

    def _file_name(self, signature: Any, context: Any) -> str:
        settings = [repr(getattr(config, name, None)) for name in _SETTINGS]
        key = (str(signature), context.codegen().magic_tuple(), settings, sys.version_info[:2])
        return f"{self._name}.{_digest(repr(key).encode()).hex()[:16]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._stamp is None:
            return None
        context.refresh()
        name = self._file_name(signature, context)
        for folder in folders():
            with contextlib.suppress(OSError):
                entry = (folder / name).read_bytes()
                digest, payload = entry[:32], entry[32:]
                if digest == _digest(self._stamp, name.encode(), payload):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._stamp is None or compiled.library.has_dynamic_globals:
            return
        name = self._file_name(signature, compiled.target_context)
        payload = serialize.dumps(compiled._reduce())
        entry = _digest(self._stamp, name.encode(), payload) + payload
        for folder in folders():
            draft = folder / f"{uuid.uuid4().hex}.draft"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(entry)
                draft.replace(folder / name)
                return
            except OSError:
                with contextlib.suppress(OSError):
                    draft.unlink()
        unsaved.add(self._name)

    def flush(self) -> None:
        """Nothing is held in memory."""
