"""Compile the default path's kernels into the package as it is built. It needs no C compiler.

A wheel gets code for the builder's platform, or with ``NBPR_TARGETS=all`` for every platform.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

_SHIPPED = "nbpr/runtime/compiler/shipped"


def _is_for_all() -> bool:
    if (targets := os.environ.get("NBPR_TARGETS", "")) not in ("", "all"):
        raise ValueError(f"NBPR_TARGETS must be all, or not be set; it is {targets!r}")
    return bool(targets)


class Kernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        # That Numba's unoptimised output suits other platforms is no promise of Numba's.
        return ["numba==0.68.1", "lief>=0.16"] if _is_for_all() else ["numba>=0.61"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            folder = str(Path(self.root, "backends", _SHIPPED))
        else:
            folder = self._scratch.name
            build_data["force_include"][folder] = _SHIPPED
        script = str(Path(self.root, "scripts", "ship_kernels.py"))
        command = [sys.executable, "-B", script, folder, *["--all"] * _is_for_all()]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode and _is_for_all():
            raise RuntimeError(f"a target could not be compiled:\n{done.stderr}")
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2] or done.returncode
            self.app.display_warning(f"no kernels were compiled, so first calls will wait: {cause}")
        if not _is_for_all():
            # A manylinux tag would promise a check of the C library that nothing here makes.
            platform = next(tag for tag in platform_tags() if not tag.startswith(("many", "musl")))
            build_data["tag"], build_data["pure_python"] = f"py3-none-{platform}", False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
