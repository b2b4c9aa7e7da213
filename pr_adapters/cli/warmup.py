"""``nbpr warmup``: compile the kernels ahead of use."""

from argparse import Namespace

import nbpr
from pr_adapters.cli.terminal import tell


def run(arguments: Namespace) -> None:
    """Compile, and say so."""
    nbpr.warmup()
    tell("The kernels are compiled and cached.")
