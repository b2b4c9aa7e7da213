"""The command as a process: what it imports, and how it meets terminals, pipes and signals."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import nbpr
from tests.adapters.files.samples import saved, table
from tests.processes import run_python

NBPR = [sys.executable, "-m", "pr_adapters.cli"]
EXTRAS = ["pyarrow", "scipy", "rich", "matplotlib", "igraph", "graphblas", "mpi4py"]
PIPES = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals and signals")


def without_extras(*arguments, setup=""):
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({EXTRAS})); {setup}\n"
        "from pr_adapters.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_help_version_and_warmup_need_no_extra():
    assert "compare" in without_extras("--help").stdout
    assert without_extras("--version").stdout == f"nbpr {nbpr.__version__}\n"
    # The engine's own tests cover what it compiles.
    done = without_extras("warmup", setup="import nbpr; nbpr.warmup = lambda: print('warm')")
    assert (done.returncode, done.stdout) == (0, "warm\n")


@pytest.mark.parametrize("name", ["rank", "compare"])
def test_the_missing_extra_is_named_in_one_line(links, name):
    done = without_extras(name, links)
    assert done.returncode == 1
    assert re.fullmatch(r"nbpr: error: .*pip install 'nbpr\[files\]'\n", done.stderr)


def test_help_and_a_small_file_never_load_numba(links):
    script = f"""
        import contextlib, sys
        from pr_adapters.cli import main
        with contextlib.suppress(SystemExit):
            main(["--help"])
        print(main(["rank", {str(links)!r}]), "numba" in sys.modules)
    """
    assert run_python(script, PYTHONUTF8=1).endswith("0 False")


@pytest.mark.parametrize("vertices", [2, 20_000])
def test_a_closed_pipe_is_quiet(vertices):
    with subprocess.Popen([*NBPR, "rank", "-"], **PIPES) as process:
        process.stdout.close()
        process.stdin.write(table((vertex, 0) for vertex in range(vertices)).encode())
        process.stdin.close()
        assert process.stderr.read().count(b"\n") == 1
    assert process.returncode == 141


def test_wildcards_that_no_shell_has_expanded(tmp_path):
    for name, text in {"p[10].csv": "c,a\n", "p[9].csv": "a,b\nb,c\n", "q.csv": "x,y\n"}.items():
        (tmp_path / name).write_text(f"source,target\n{text}")
    done = subprocess.run([*NBPR, "rank", "p[*.csv"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr.startswith("p[9].csv and 1 more")
    scores = dict(line.split(",") for line in done.stdout.split()[1:])
    assert [*map(float, map(scores.pop, "abc")), *scores] == pytest.approx([1 / 3] * 3)
    done = subprocess.run([*NBPR, "rank", "r?.csv"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "nbpr: error: r?.csv: no file matches it\n")


@posix
def test_ctrl_c_is_quiet():
    with subprocess.Popen([*NBPR, "rank", "-"], **PIPES) as process:
        # More than a pipe holds, so the command is reading by the time this returns.
        process.stdin.write(b"1 2\n" * 100_000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 130


class Terminal:
    """The command, with both of its outputs on a terminal."""

    def __init__(self, *arguments):
        self.screen, device = os.openpty()
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
        self.process = subprocess.Popen(
            [*NBPR, *arguments],
            stdin=subprocess.PIPE,
            stdout=device,
            stderr=device,
            env=environment,
        )
        os.close(device)

    def wait_for(self, text):
        seen = b""
        while text not in seen:
            seen += os.read(self.screen, 4096)

    def finish(self, typed=b""):
        self.process.stdin.write(typed)
        self.process.stdin.close()
        seen = b""
        with suppress(OSError):
            while block := os.read(self.screen, 4096):
                seen += block
        os.close(self.screen)
        assert self.process.wait() == 0
        return seen.decode()


@posix
def test_a_terminal_gets_the_top_twenty_and_no_control_characters(tmp_path):
    hub = "[red]:cat:\x1b[2J\x07"
    screen = Terminal(
        "rank", saved(tmp_path, table((leaf, hub) for leaf in range(30)), "a")
    ).finish()
    assert re.findall(r"(?m)^ +(\d+)  ", screen) == [str(rank) for rank in range(1, 21)]
    assert r"1  [red]:cat:\x1b[2J\x07" in screen
    assert "\x07" not in screen


@posix
def test_long_work_shows_a_bar_and_gives_the_cursor_back():
    terminal = Terminal("rank", "-")
    terminal.wait_for(b"Reading")
    screen = terminal.finish(b"1 2\n2 1\n2 3\n")
    assert "Sweep" in screen
    assert screen.index("\x1b[?25h") < screen.index("standard input: edge list")
