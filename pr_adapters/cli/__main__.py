"""The command as a process of its own: ``nbpr``, or ``python -m pr_adapters.cli``."""

import gc
import sys

from pr_adapters.cli import main


class _WithoutPandas:
    """Arrow imports pandas if it can, which takes longer than ranking a million edges."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the nbpr command does without pandas", name=name)


def run() -> int:
    """Unlike ``main``, this may change the interpreter, as nothing else will run in it."""
    # The objects are few and last to the end, so the collector would only slow the imports.
    gc.set_threshold(100_000)
    sys.meta_path.insert(0, _WithoutPandas())
    return main()


if __name__ == "__main__":
    sys.exit(run())
