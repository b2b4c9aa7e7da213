"""The store of machine code: a file for each kernel and target, replaced atomically.

An entry is a seal, a line that lists the source files it was compiled from, and an object file.
The seal is a digest of the entry's name, its bytes and those sources as they are now. So a stale,
damaged or foreign entry is simply a miss. Python, NumPy and Numba play no part in the code.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from functools import cache
from hashlib import sha256

from nbpr.base.sources import PACKAGE, STAMPS

# Filled when the package is built.
SHIPPED = os.path.join(PACKAGE, "runtime", "compiler", "shipped")
_SEAL_BYTES = 32


def entry_name(kernel: str, *details: object) -> str:
    """A file name that differs with the details, and that also serves as the code's symbol."""
    return f"{kernel}.{sha256(repr(details).encode()).hexdigest()[:16]}.kernel"


def folders() -> Iterator[str]:
    yield SHIPPED
    yield from caches()


def caches() -> Iterator[str]:
    """Where code that is compiled on first use is kept: in the first that can be written."""
    install = "nbpr-" + sha256(os.fsencode(PACKAGE)).hexdigest()[:16]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield os.path.join(chosen, install)
        return
    yield os.path.join(PACKAGE, "__pycache__")
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    if os.path.isabs(user := user or os.path.expanduser("~/.cache")):
        yield os.path.join(user, "nbpr", install)


def fetch(name: str, folder: str) -> bytes | None:
    """The object file of an entry that is whole and up to date."""
    with contextlib.suppress(OSError, ValueError), open(os.path.join(folder, name), "rb") as file:
        seal, body = file.read(_SEAL_BYTES), file.read()
        if seal == _seal(name, body):
            return body.partition(b"\n")[2]
    return None


def keep(name: str, module: str, code: bytes, folder: str) -> bool:
    """Store the code of a kernel of ``module``, and say whether that could be done."""
    draft = os.path.join(folder, f"{os.urandom(16).hex()}.draft")
    # A source may have changed while it was compiled.
    _digest.cache_clear()
    try:
        body = " ".join(_sources(module)).encode() + b"\n" + code
        entry = _seal(name, body) + body
        os.makedirs(folder, exist_ok=True)
        with open(draft, "wb") as file:
            file.write(entry)
        os.replace(draft, os.path.join(folder, name))
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        return False
    return True


def digest_of_sources() -> str | None:
    """Of the whole package. None if a file is no longer what this process imported."""
    try:
        return sha256(b"".join(map(_digest, sorted(STAMPS)))).hexdigest()
    except OSError:
        return None


def _seal(name: str, body: bytes) -> bytes:
    sources = body.partition(b"\n")[0].decode().split()
    return sha256(b"".join([name.encode(), *map(_digest, sources), body])).digest()


@cache
def _digest(source: str) -> bytes:
    if source not in STAMPS:
        raise ValueError(f"{source} is no source of the package")
    with open(os.path.join(PACKAGE, source), "rb", buffering=0) as file:
        # After an edit or an upgrade, the file is not what this process imported.
        status = os.fstat(file.fileno())
        if (status.st_size, status.st_mtime_ns) != STAMPS[source]:
            raise OSError(f"{source} has changed")
        return sha256(file.read().replace(b"\r\n", b"\n")).digest()


def _sources(module: str) -> list[str]:
    """The files of a module and of all that it imports from the package, however indirectly."""
    found: set[str] = set()
    pending = [module]
    while pending:
        stem = pending.pop().removeprefix("nbpr.").replace(".", "/")
        for source in {f"{stem}.py", f"{stem}/__init__.py"} - found:
            if source in STAMPS:
                found.add(source)
                pending += _imports(source)
    if not found or getattr(sys.modules[module], "__package__", "").partition(".")[0] != "nbpr":
        raise FileNotFoundError(f"the package has no source of {module} to vouch for its code")
    return sorted(found)


@cache
def _imports(source: str) -> list[str]:
    """What a file imports from the package. Names that are no module are in the list too."""
    import ast

    with open(os.path.join(PACKAGE, source), "rb") as file:
        tree = ast.parse(file.read())
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return [name for name in names if name.startswith("nbpr.")]
