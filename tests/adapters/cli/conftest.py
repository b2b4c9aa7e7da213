from typing import NamedTuple

import pytest

from pr_adapters.cli import main
from tests.adapters.files.samples import HEADER, ROWS, saved, table


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def links(tmp_path):
    return saved(tmp_path, table([HEADER, *ROWS]), "links.csv")


@pytest.fixture
def command(capsys):
    """Run the command in this process, with its output piped."""

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
