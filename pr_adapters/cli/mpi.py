"""``nbpr rank --mpi``: every rank reads its share of the edges, and rank 0 speaks for all."""

import re
from argparse import Namespace
from dataclasses import fields
from typing import Any

import numpy as np

import nbpr.mpi
from nbpr.mpi.numbering import Directory, renumber
from nbpr.mpi.world import World, communicator, together
from pr_adapters.cli.outputs import WRITERS
from pr_adapters.cli.saving import check_destination
from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.shares import Block, Part, read_share, sized_parts
from pr_adapters.files.source.paths import display_name
from pr_adapters.files.text import preamble

_PASSED_ON = ("alpha", "tol", "max_iter", "threads")
_READING = {field.name for field in fields(Choices)} - {"encoding", "lenient", "format", "sheet"}
_HONOURED = {"command", "file", "mpi", "top", "output", "seed", *_PASSED_ON, *_READING}


def rank_together(arguments: Namespace) -> tuple[nbpr.Result, str, list[str]] | None:
    """Return to rank 0 the vertices to be written, an account of the reading, and its doubts."""
    comm = communicator(None)
    try:
        with together(comm) as world:
            return _rank(world, arguments)
    except Exception:
        # Every rank has the error, and one report of it is enough.
        if comm.rank:
            raise SystemExit(1) from None
        raise


def _rank(world: World, arguments: Namespace) -> tuple[nbpr.Result, str, list[str]] | None:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    for name, value in given.items():
        if name not in _HONOURED and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} cannot be used with --mpi")
    if world.rank == 0 and arguments.output is not None:
        check_destination(arguments.output, WRITERS, arguments.file)

    choices = Choices(**{name: given[name] for name in _READING & given.keys()})
    edges, directory, account, doubts = _read(world, arguments.file, choices)
    keywords: dict[str, Any] = {name: given[name] for name in _PASSED_ON if name in given}
    if "seed" in given:
        keywords["personalization"] = _seeds(directory, arguments.seed)
    try:
        result = nbpr.mpi.pagerank(*edges, n=directory.n, **keywords)
    except nbpr.NotConverged as error:
        raise RuntimeError(str(error).replace("max_iter", "--max-iter")) from error
    del edges

    if arguments.top is None:
        scores, labels = world.gather(result.scores), world.gather(directory.ids).tolist()
    else:
        # One more, by which to judge the last place.
        best = dict(result.top(arguments.top + 1))
        scores, labels = np.array(list(best.values())), directory.ids_of(list(best))
    shown = nbpr.Result(scores, result.error_bound, True, result.iterations, result.variant, labels)
    return None if world.rank else (shown, account, doubts)


def _read(
    world: World, paths: list[str], choices: Choices
) -> tuple[Block, Directory, str, list[str]]:
    """Return this rank's arcs between numbered vertices, their ids, the account and the doubts."""
    name = display_name(paths)
    files = world.allgather(None if world.rank else sized_parts(paths))[0] or []
    own, blocks = read_share(files, world.rank, world.size, choices)
    parts = [part for theirs in world.allgather(own) for part in theirs]
    m = sum(world.allgather(sum(len(block.sources) for block in blocks)))
    if m == 0:
        raise ValueError(f"{name}: there are no edges in it")
    directed = _check_parts(parts, m, choices)
    if not directed:
        blocks += [_reversed(block) for block in blocks]
    edges = _joined(blocks)
    blocks.clear()
    directory = renumber(world, edges.sources, edges.targets)

    notes = [counted(len(files), "file"), counted(world.size, "rank")]
    notes += parts[0].columns.describe(parts[0].names)
    vertices = counted(directory.n, "vertex", "vertices")
    count = counted(m, "directed edge" if directed else "undirected edge")
    doubts = [f"{parts[0].name}: {doubt}" for doubt in parts[0].doubts]
    return edges, directory, f"{name}: {', '.join(notes)}; {vertices}, {count}", doubts


def _check_parts(parts: list[Part], m: int, choices: Choices) -> bool:
    """Insist that the parts make one whole graph, and say whether it is directed."""
    first = parts[0]
    directed = choices.is_directed(not preamble.says_undirected(first.preamble))
    for part in parts:
        if part.columns[:3] != first.columns[:3]:
            raise ValueError(
                f"{first.name} and {part.name} have different columns; "
                "give --source, --target and --weight as positions, or --unweighted"
            )
        unclear = part.columns.kind is not None or (
            directed == preamble.says_undirected(part.preamble)
        )
        if unclear and choices.directed is None:
            raise ValueError(
                f"{part.name}: the edges may differ in direction; give --directed or --undirected"
            )
        if preamble.says_bipartite(part.preamble):
            raise ValueError(f"{part.name}: --mpi cannot number the sides of a bipartite graph")
        for problem in preamble.check_count(part.preamble, m, lenient=True):
            raise ValueError(f"{part.name}: {problem}, so the file is truncated")
    return directed


def _reversed(block: Block) -> Block:
    """The way back along each edge. A self-loop counts once."""
    back = block.sources != block.targets
    weights = None if block.weights is None else block.weights[back]
    return Block(block.targets[back], block.sources[back], weights)


def _joined(blocks: list[Block]) -> Block:
    none = np.empty(0, np.int64)
    weights = [block.weights for block in blocks if block.weights is not None]
    return Block(
        np.concatenate([none, *(block.sources for block in blocks)]),
        np.concatenate([none, *(block.targets for block in blocks)]),
        np.concatenate(weights) if weights else None,
    )


def _seeds(directory: Directory, texts: list[str]) -> dict[int, float]:
    ids = [int(text) for text in texts if re.fullmatch("0|-?[1-9][0-9]{0,18}", text)]
    found = directory.vertices_of([number for number in ids if -(2**63) <= number < 2**63])
    known = set(map(str, found))
    for text in texts:
        if text not in known:
            raise ValueError(f"--seed {text!r} is not a vertex of the graph")
    return dict.fromkeys(found.values(), 1.0)
