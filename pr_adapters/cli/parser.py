"""The command's arguments. The reference in the docs is generated from this parser."""

import argparse
from typing import Any, NoReturn

import nbpr
from pr_adapters.cli.terminal import printable
from pr_adapters.files.choices import FORMATS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(**keywords, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nbpr: error: {printable(message)} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Each command is the module of that name, with a function ``run(arguments)``."""
    parser = _Parser(prog="nbpr", description="PageRank, with a proven bound on the error.")
    parser.add_argument("--version", action="version", version=f"nbpr {nbpr.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    rank = commands.add_parser(
        "rank",
        help="rank the vertices of a graph file",
        description="Rank the vertices of a graph file. A terminal shows a table of the best; "
        "a pipe gets every vertex as CSV.",
    )
    _add_output(rank)
    _add_problem(rank)
    _add_selection(rank)
    _add_engine(rank)
    _add_reading(rank)

    why = commands.add_parser(
        "why",
        help="say why a vertex ranks where it does",
        description="Give a vertex's score and place, the links that bring it most, and the "
        "vertices where that rank began. A terminal shows a table; a pipe gets CSV.",
    )
    why.add_argument(
        "--top",
        type=_count,
        metavar="K",
        help="give only the best K links and origins (default: 10 on a terminal, otherwise all)",
    )
    _add_problem(why, is_whole=False)
    _add_reading(why)
    why.add_argument("label", metavar="LABEL", help="the vertex to explain")

    prepare = commands.add_parser(
        "prepare",
        help="save a graph file in a form that opens at once",
        description="Read a graph once, and save it with what a solve would set up. "
        "The other commands map that file.",
    )
    option = prepare.add_argument_group("output").add_argument
    option("-o", "--output", metavar="OUT", required=True, help="the file to write: OUT.nbpr")
    option(
        "--threads",
        type=_count,
        metavar="N",
        help="the most threads that will solve it (default: as many as here)",
    )
    _add_reading(prepare)

    compare = commands.add_parser(
        "compare",
        help="time the variants on a graph file",
        description="Run the variants on a graph file, and print the time, sweeps and error "
        "bound of each. Compilation is not timed.",
    )
    option = compare.add_argument_group("comparison").add_argument
    option(
        "--variant",
        action="append",
        choices=list(nbpr.VARIANTS),
        metavar="NAME",
        help="run only this variant; may be repeated",
    )
    option("--plot", metavar="OUT", help="also draw the times, to a .png, .svg or .pdf file")
    _add_problem(compare)
    _add_reading(compare)

    summary = "compile the kernels now, so that no later run waits"
    commands.add_parser("warmup", help=summary, description=f"{summary.capitalize()}.")
    return parser


def _add_output(command: argparse.ArgumentParser) -> None:
    option = command.add_argument_group("output").add_argument
    option(
        "--top",
        type=_count,
        metavar="K",
        help="give only the best K (default: 20 on a terminal, otherwise all)",
    )
    option(
        "--rtol", type=float, help="also prove every score to this part of its value, such as 1e-6"
    )
    option("-o", "--output", metavar="OUT", help="write to a .csv, .json or .parquet file")


def _add_selection(command: argparse.ArgumentParser) -> None:
    option = command.add_argument_group("queries").add_argument
    option(
        "--queries",
        metavar="FILE",
        help="rank each named set of seeds: lines of a name, a label and maybe a weight; or GMT",
    )
    option("--among", metavar="FILE", help="list only these vertices")
    option("--side", metavar="NAME", help="list only this side of a two-sided graph")


def _add_problem(command: argparse.ArgumentParser, is_whole: bool = True) -> None:
    option = command.add_argument_group("ranking").add_argument
    option("--alpha", type=float, help="the chance of following an edge (default: 0.85)")
    option("--tol", type=float, help="the L1 error allowed (default: 1e-6)")
    vertices = {
        "--seed": "restart the walk at this vertex, not anywhere",
        "--dangling": "leave a sink for this vertex, not for the seeds",
        "--start": "put the first guess on this vertex",
    }
    for flag in vertices if is_whole else ["--seed"]:
        option(flag, action="append", metavar="LABEL", help=f"{vertices[flag]}; may be repeated")
    option(
        "--seeds", metavar="FILE", help="restart at these vertices, each with an optional weight"
    )
    if is_whole:
        option(
            "--max-iter", type=_count, metavar="N", help="the most sweeps allowed (default: 1000)"
        )
    option("--threads", type=_count, metavar="N", help="the most threads to solve with")


def _add_engine(command: argparse.ArgumentParser) -> None:
    option = command.add_argument_group("engine").add_argument
    option(
        "--variant",
        choices=list(nbpr.VARIANTS),
        metavar="NAME",
        help=f"one of {', '.join(nbpr.VARIANTS)} (default: auto)",
    )
    option(
        "--mpi",
        action="store_true",
        help="under mpiexec, share the work among the ranks",
    )
    option(
        "--local",
        action="store_true",
        help="approximate, by touching only vertices near the seeds",
    )
    option("--epsilon", type=float, help="the threshold of --local (default: 1e-6)")
    option("--iterations", type=_count, metavar="K", help="take exactly K synchronous steps")
    option("--schedule", choices=["static", "dynamic"], help="how threads share the vertices")
    option(
        "--reduce",
        action="append",
        choices=["identical", "chains", "components"],
        help="shrink the problem in this way first; may be repeated",
    )
    option(
        "--perforate",
        type=float,
        metavar="CHANGE",
        help="approximate: freeze a vertex below this relative change",
    )
    option(
        "--stall",
        action="append",
        type=_stall,
        metavar="THREAD,SWEEP,SECONDS",
        help="make a thread pause, as an experiment; may be repeated",
    )
    option(
        "--crash",
        action="append",
        type=_crash,
        metavar="THREAD,SWEEP",
        help="make a thread die, as an experiment; may be repeated",
    )


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        metavar="FILE",
        nargs="+",
        help="a table of edges, a workbook or a graph file, which may be compressed, or a saved "
        "graph; a folder or several files are read as one graph, and - is standard input",
    )
    command.add_argument(
        "-q", "--quiet", action="store_true", help="write nothing but errors to standard error"
    )
    option = command.add_argument_group("graph").add_argument
    option(
        "--bipartite",
        action="store_true",
        help="keep the two columns' ids apart, as side:id, and walk each edge both ways",
    )
    option("--reverse", action="store_true", help="turn every edge round")
    option(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows, or with != the others; may be repeated",
    )
    option("--vertices", metavar="FILE", help="add these vertices, one on each line")
    option("--distinct", action="store_true", help="count a repeated edge once; its last row wins")
    group = command.add_argument_group("reading", "Most files need none of these.")
    option = group.add_argument
    option("--format", metavar="NAME", help=f"one of {', '.join(FORMATS)}")
    option(
        "--sheet",
        metavar="NAME",
        help="the workbook's sheet: a name, or a position from 1; or a MAT file's matrix",
    )
    option("--source", metavar="COLUMN", help="where edges start: a name, or a position from 1")
    option("--target", metavar="COLUMN", help="where edges end")
    option("--weight", metavar="COLUMN", help="the weights: a column, or an attribute")
    option("--unweighted", action="store_true", help="ignore any weights")
    direction = group.add_mutually_exclusive_group().add_argument
    for flag, meaning in {"--undirected": "both ways", "--directed": "one way only"}.items():
        direction(
            flag,
            dest="directed",
            action="store_const",
            const=flag == "--directed",
            help=f"walk each edge {meaning}, whatever the file says",
        )
    either = argparse.BooleanOptionalAction
    option("--header", action=either, help="whether the first row names the columns")
    option("--skip-lines", type=_count, metavar="N", help="ignore the first N lines")
    option(
        "--delimiter",
        type=_delimiter,
        metavar="CHAR",
        help="what separates fields: a character, tab, or space for any run of blanks",
    )
    option("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    option("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    option("--comments", action=either, help="whether a line such as #a,b is a comment")
    option("--no-quotes", dest="quotes", action="store_false", help="read quotes as plain text")
    option(
        "--lenient",
        action="store_true",
        help="skip broken rows, and accept fewer edges than the file promises",
    )


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, zero or more")
    return int(text)


def _delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def _stall(text: str) -> tuple[int, int, float]:
    where, _, seconds = text.rpartition(",")
    try:
        return *_crash(where), float(seconds)
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(f"{text!r} is not THREAD,SWEEP,SECONDS") from None


def _crash(text: str) -> tuple[int, int]:
    thread, _, sweep = text.partition(",")
    if not (thread.isdecimal() and sweep.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not THREAD,SWEEP")
    return int(thread), int(sweep)
