"""From the command's arguments to a graph, and to the keywords of ``nbpr.pagerank``."""

from argparse import Namespace
from collections.abc import Hashable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

import nbpr
from nbpr.base.arrays import Ints
from nbpr.base.renumbering import ABSENT
from nbpr.base.vertex_set import members, vertex_set
from pr_adapters.cli.spelling import Finder
from pr_adapters.files.choices import Choices, counted, excerpt
from pr_adapters.files.loading import Loaded, load
from pr_adapters.files.source.paths import display_name

_PASSED_ON = (
    *("alpha", "tol", "rtol", "max_iter", "iterations"),
    *("threads", "schedule", "reduce", "perforate"),
)
_VERTEX_SETS = {"seed": "personalization", "dangling": "dangling", "start": "start"}
_LISTS = ("seeds", "among", "queries")


class Inputs(NamedTuple):
    """What to solve, and what to tell of how it was read."""

    graph: nbpr.Graph
    keywords: dict[str, Any]
    """The options that were given, apart from the variant. The engine supplies the defaults."""
    listed: nbpr.VertexSet | None
    """The vertices that may be written, unless all may."""
    account: str
    warnings: list[str]


def given_options(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if value is not None}


def refuse_options(arguments: Namespace, names: Sequence[str], beside: str) -> None:
    for name in filter(given_options(arguments).__contains__, names):
        raise ValueError(f"--{name.replace('_', '-')} cannot be used with {beside}")


def choices_of(arguments: Namespace) -> Choices:
    given = given_options(arguments)
    return Choices(
        **{each.name: given[each.name] for each in fields(Choices) if each.name in given}
    )


def input_files(arguments: Namespace) -> list[str]:
    """Every path that the command reads."""
    return [*arguments.file, *_lists(arguments, "vertices", *_LISTS)]


def _lists(arguments: Namespace, *names: str) -> list[str]:
    return [*filter(None, map(vars(arguments).get, names))]


def read_graph(arguments: Namespace) -> Loaded:
    choices, besides = choices_of(arguments), _lists(arguments, *_LISTS)
    return load(arguments.file, choices, arguments.vertices, arguments.distinct, besides)


def read_inputs(arguments: Namespace) -> Inputs:
    """Read the graph, any seeds, and the vertices to list."""
    (graph, account, warnings), given = read_graph(arguments), given_options(arguments)
    keywords, finder = {name: given[name] for name in _PASSED_ON if name in given}, Finder(graph)
    for flag in _VERTEX_SETS.keys() & given.keys():
        keywords[_VERTEX_SETS[flag]] = dict.fromkeys(finder.labels(f"--{flag}", given[flag]), 1.0)
    if "stall" in given or "crash" in given:
        keywords["faults"] = [nbpr.faults.Stall(*when) for when in given.get("stall", ())]
        keywords["faults"] += [nbpr.faults.Crash(*when) for when in given.get("crash", ())]
    if "seeds" in given:
        seeds = _seeds(arguments, graph, finder, warnings)
        keywords["personalization"] = keywords.get("personalization", {}) | seeds
    return Inputs(graph, keywords, _listed(arguments, graph, finder, warnings), account, warnings)


def weights_by_label(
    graph: nbpr.Graph, positions: Ints, weights: Sequence[float] | None
) -> dict[Hashable, float]:
    """Of the seeds that are vertices. One that is repeated counts once, or its weights add up."""
    known = np.flatnonzero(positions != ABSENT)
    seeds = dict.fromkeys(labels := graph._labels.at(positions[known]), float(weights is None))
    for label, at in zip(labels, known.tolist(), strict=True) if weights is not None else ():
        seeds[label] += weights[at]  # type: ignore[index]
    return seeds


def absences(path: str, texts: Sequence[str], positions: Ints, noun: str) -> list[str]:
    """A warning of the labels that are no vertices; or an error, if none is one."""
    absent = dict.fromkeys(texts[at] for at in np.flatnonzero(positions == ABSENT).tolist())
    name, total = display_name([path]), len(set(texts))
    example = f", such as {excerpt(next(iter(absent)))}" if absent else ""
    if len(absent) == total:
        raise ValueError(f"{name}: none of its {counted(total, noun)} is a vertex{example}")
    lack = f"{name}: the graph lacks {len(absent):,} of the {total:,} {noun}s{example}"
    return [lack] * bool(absent)


def _seeds(
    arguments: Namespace, graph: nbpr.Graph, finder: Finder, warnings: list[str]
) -> dict[Hashable, float]:
    from pr_adapters.files.lists import read_list

    name = display_name([arguments.seeds])
    listed = read_list(arguments.seeds, finder.count_known, choices_of(arguments), weighted=True)
    positions = finder.positions(texts := listed.labels.to_pylist())
    warnings += [f"{name}: {doubt}" for doubt in listed.doubts]
    warnings += absences(arguments.seeds, texts, positions, "seed")
    weights = None if listed.weights is None else listed.weights.to_pylist()
    if not any((seeds := weights_by_label(graph, positions, weights)).values()):
        raise ValueError(f"{name}: every seed that is a vertex has the weight 0")
    return seeds


def _listed(
    arguments: Namespace, graph: nbpr.Graph, finder: Finder, warnings: list[str]
) -> nbpr.VertexSet | None:
    side, path, chosen = vars(arguments).get("side"), vars(arguments).get("among"), None
    if side is not None:
        if side not in finder.sides:
            known = " or ".join(map(repr, finder.sides)) or "one of a graph read with --bipartite"
            raise ValueError(f"--side must be {known}, not {side!r}")
        chosen = graph.side(finder.sides[side])
    if path is None:
        return chosen
    from pr_adapters.files.lists import read_list

    texts = read_list(path, finder.count_known, choices_of(arguments)).labels.to_pylist()
    warnings += absences(path, texts, positions := finder.positions(texts, side), "label")
    positions = members(positions).positions
    kept = slice(None) if chosen is None else chosen._own.include(positions)
    return vertex_set(graph._labels, positions[kept])
