"""Optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import an optional module, or say in one line which extra supplies it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"{module} is not installed; it comes with the {extra} extra: "
            f"pip install 'nbpr[{extra}]'"
        ) from error
