"""``nbpr prepare``: read a graph once, and save it in a file that opens at once."""

import os
from argparse import Namespace
from contextvars import copy_context

import nbpr
from nbpr.runtime.memory import in_units
from nbpr.runtime.threads.cpus import choose_threads
from nbpr.storage import save
from pr_adapters.cli.destination import check_destination
from pr_adapters.cli.inputs import input_files, read_graph
from pr_adapters.cli.terminal import progress_bar, tell_reading
from pr_adapters.files.source.spool import scratch_folder


def run(arguments: Namespace) -> None:
    """Run the command."""
    check_destination(arguments.output, None, input_files(arguments))
    choose_threads(arguments.threads, 0)
    told: list[str] = []

    def read() -> nbpr.Graph:
        # The output's disk must be large anyway, and the system's temporary folder may be memory.
        scratch_folder.set(os.path.dirname(os.path.realpath(arguments.output)))
        with bar.reading():
            graph, account, warnings = read_graph(arguments)
        told.extend([account, *warnings])
        return graph

    with progress_bar(arguments.quiet) as bar:
        save(lambda: copy_context().run(read), arguments.output, arguments.threads, bar.begin)
    size = in_units(os.path.getsize(arguments.output))
    tell_reading(arguments, f"{told[0]}; saved as {arguments.output}, {size}", told[1:])
