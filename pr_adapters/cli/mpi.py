"""``nbpr rank --mpi``: every rank reads its share of the edges, and rank 0 speaks for all."""

import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import nbpr.mpi
from nbpr.base.arrays import Ints
from nbpr.graph.links import Rows, balanced_cuts, row_of_each
from nbpr.graph.stored import as_given
from nbpr.mpi.numbering import Directory, renumber
from nbpr.mpi.world import World, communicator, together
from nbpr.storage import open_saved
from pr_adapters.cli.destination import check_destination
from pr_adapters.cli.inputs import choices_of, given_options
from pr_adapters.cli.outputs import WRITERS
from pr_adapters.cli.spelling import Finder
from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.errors import naming
from pr_adapters.files.loading import account_of, is_saved, refuse_reading_flags
from pr_adapters.files.shares import Block, Part, read_share, sized_parts
from pr_adapters.files.source.paths import display_name
from pr_adapters.files.text import preamble

_PASSED_ON = ("alpha", "tol", "max_iter", "threads")
_UNSHARED = {"encoding", "lenient", "format", "sheet", "bipartite"}
_READING = {field.name for field in fields(Choices)} - _UNSHARED
_HONOURED = {"command", "file", "mpi", "top", "output", "seed", "quiet", *_PASSED_ON, *_READING}


class _Share(NamedTuple):
    """This rank's arcs between numbered vertices. The functions are collective."""

    edges: Block
    n: int
    find: Callable[[list[str]], list[int]]
    name: Callable[[Ints | None], Any]
    """The labels of some vertices; or of them all, on rank 0."""
    account: str
    doubts: list[str]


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
    given = given_options(arguments)
    for name, value in given.items():
        if name not in _HONOURED and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} cannot be used with --mpi")
    if world.rank == 0 and arguments.output is not None:
        check_destination(arguments.output, WRITERS, arguments.file)

    is_mapped = world.allgather(not world.rank and is_saved(arguments.file))[0]
    share = (_map if is_mapped else _read)(world, arguments.file, choices_of(arguments))
    keywords: dict[str, Any] = {name: given[name] for name in _PASSED_ON if name in given}
    if "seed" in given:
        keywords["personalization"] = dict.fromkeys(share.find(arguments.seed), 1.0)
    ends = share.edges[1::-1] if arguments.reverse else share.edges[:2]
    result = nbpr.mpi.pagerank(ends[0], ends[1], share.edges.weights, n=share.n, **keywords)

    if arguments.top is None:
        scores, labels = world.gather(result.scores), share.name(None)
    else:
        # One more, by which to judge the last place.
        best = result._leaders(arguments.top + 1, (), None)
        scores, labels = best.scores, share.name(best.vertices)
    shown = nbpr.Result(scores, result.error_bound, True, result.iterations, result.variant, labels)
    return None if world.rank else (shown, share.account, share.doubts)


def _map(world: World, paths: list[str], choices: Choices) -> _Share:
    """Each rank takes a run of a saved graph's rows, and checks some members of its file."""
    with naming(paths[0]):
        refuse_reading_flags(choices, None, False, has_lists=False)
        graph, _ = open_saved(paths[0], world.rank, world.size, lambda: world.allgather(None))
    (offsets, sources, weights), units, *_ = graph._stored
    first, end = balanced_cuts(offsets, world.size)[world.rank : world.rank + 2]
    own = slice(offsets[first], offsets[end])
    rows = Rows(offsets[first : end + 1], sources[own], weights[own])
    amounts = as_given(rows, units) if weights.size else None
    edges = Block(rows.ends, row_of_each(rows.offsets) + np.uint32(first), amounts)  # type: ignore[arg-type]

    def find(texts: list[str]) -> list[int]:
        return graph._labels.lookup(Finder(graph).labels("--seed", texts)).tolist()  # type: ignore[no-any-return]

    def name(vertices: Ints | None) -> Any:
        return graph._labels if vertices is None else graph._labels.at(vertices)

    notes = ["saved graph", counted(world.size, "rank")]
    account = account_of(paths[0], notes, graph.n, graph.m, graph.directed)
    return _Share(edges, graph.n, find, name, account, [])


def _read(world: World, paths: list[str], choices: Choices) -> _Share:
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
    account = account_of(name, notes, directory.n, m, directed)
    doubts = [f"{parts[0].name}: {doubt}" for doubt in parts[0].doubts]

    def labels(vertices: Ints | None) -> list[int]:
        if vertices is None:
            return world.gather(directory.ids).tolist()  # type: ignore[no-any-return]
        return directory.ids_of(vertices.tolist())

    return _Share(edges, directory.n, partial(_seeds, directory), labels, account, doubts)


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
        for problem in preamble.check_count(part.preamble, m, lenient=True) * (not choices.where):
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


def _seeds(directory: Directory, texts: list[str]) -> list[int]:
    ids = [int(text) for text in texts if re.fullmatch("0|-?[1-9][0-9]{0,18}", text)]
    found = directory.vertices_of([number for number in ids if -(2**63) <= number < 2**63])
    known = set(map(str, found))
    for text in texts:
        if text not in known:
            raise ValueError(f"--seed {text!r} is not a vertex of the graph")
    return [*found.values()]
