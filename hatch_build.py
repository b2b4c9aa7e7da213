"""Compile the default path's kernels into the package as it is built. It needs no C compiler."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SHIPPED = "nbpr/runtime/compiler/shipped"
_CPUS = "from nbpr.runtime.compiler.targets import shipped_cpus; print(*shipped_cpus())"
_SHIP = "from nbpr.warm import _ship; _ship(sys.argv[1])"


class Kernels(BuildHookInterface):
    """The wheel stays pure: where its code does not suit the machine, nbpr compiles its own."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            folder = str(Path(self.root, "backends", _SHIPPED))
        else:
            folder = self._scratch.name
            build_data["force_include"][folder] = _SHIPPED
        try:
            with ThreadPoolExecutor() as pool:
                list(pool.map(partial(self._python, _SHIP, folder), self._python(_CPUS).split()))
        except (OSError, RuntimeError) as error:
            self.app.display_warning(f"no kernels were compiled, so first calls will wait: {error}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _python(self, script: str, argument: str = "", cpu: str = "") -> str:
        """Numba serves one processor in a process, and the builder's own settings must not ship."""
        settings = {name: os.environ[name] for name in os.environ if not name.startswith("NUMBA_")}
        if cpu:
            settings |= {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
        source = str(Path(self.root, "backends"))
        script = f"import sys; sys.path.insert(0, {source!r}); {script}"
        command = [sys.executable, "-B", "-c", script, argument]
        done = subprocess.run(command, env=settings, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr.strip().rpartition("\n")[2] or done.returncode)
        return done.stdout
