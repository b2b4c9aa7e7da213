"""Recognise another library's objects without importing it."""

import sys


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Test a type by its name. If its module is not loaded, it has no instances."""
    loaded = sys.modules.get(module)
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)
