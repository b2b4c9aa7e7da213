"""Run a script in a fresh interpreter."""

import os
import subprocess
import sys
import textwrap


def start_python(script, cwd=None, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(script)],
        cwd=cwd,
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """Return what the script printed, and fail if it did."""
    try:
        output, errors = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output.strip()


def run_python(script, cwd=None, **environment):
    return finish(start_python(script, cwd, **environment))
