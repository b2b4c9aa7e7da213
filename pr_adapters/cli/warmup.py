"""``nbpr warmup``: compile the kernels ahead of use."""

import warnings
from argparse import Namespace

import nbpr
from pr_adapters.cli.terminal import tell


def run(arguments: Namespace) -> None:
    """Compile, and say so."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nbpr.warmup()
    for warning in caught:
        # Kernels that die with this process are of no use to its caller.
        if warning.filename == __file__:
            raise RuntimeError(warning.message)
    tell("The kernels are compiled and cached.")
