"""From the command's arguments to a graph, and to the keywords of ``nbpr.pagerank``."""

import re
from argparse import Namespace
from collections.abc import Callable, Hashable
from dataclasses import fields
from importlib import import_module
from typing import Any, NamedTuple

import nbpr
from pr_adapters.files.choices import Choices, counted, excerpt
from pr_adapters.files.source.paths import display_name

_PASSED_ON = (
    *("alpha", "tol", "rtol", "max_iter", "iterations"),
    *("threads", "schedule", "reduce", "perforate"),
)
_VERTEX_SETS = {"seed": "personalization", "dangling": "dangling", "start": "start"}
# Looking for repeats among more rows would slow the command.
_ROWS_SEARCHED = 500_000

_Finder = Callable[[str], Hashable | None]


class Inputs(NamedTuple):
    """What to solve, and what to tell of how it was read."""

    graph: nbpr.Graph
    keywords: dict[str, Any]
    """The options that were given, apart from the variant. The engine supplies the defaults."""
    account: str
    warnings: list[str]


def input_files(arguments: Namespace) -> list[str]:
    """Every path that the command reads."""
    return [*arguments.file, *filter(None, [arguments.vertices, arguments.seeds])]


def read_inputs(arguments: Namespace) -> Inputs:
    """Read the graph and any seeds."""
    from pr_adapters.files.loading import load
    from pr_adapters.files.table.repeats import count_repeats

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    choices = Choices(
        **{field.name: given[field.name] for field in fields(Choices) if field.name in given}
    )
    besides = [given["seeds"]] if "seeds" in given else []
    graph, edges, notes, warnings = load(
        arguments.file, choices, arguments.vertices, arguments.distinct, besides
    )
    if not arguments.distinct and (repeats := count_repeats(edges, graph.directed, _ROWS_SEARCHED)):
        least = "at least " if graph.m > _ROWS_SEARCHED else ""
        notes.append(f"{least}{counted(repeats, 'repeated row')} added up (see --distinct)")
    size = counted(graph.m, "directed edge" if graph.directed else "undirected edge")
    account = f"{', '.join(notes)}; {counted(graph.n, 'vertex', 'vertices')}, {size}"

    keywords = _engine_keywords(given, graph)
    if "seeds" in given:
        seeds, absent = _seeds(given["seeds"], graph, choices)
        keywords["personalization"] = keywords.get("personalization", {}) | seeds
        warnings += absent
    return Inputs(graph, keywords, f"{display_name(arguments.file)}: {account}", warnings)


def _engine_keywords(given: dict[str, Any], graph: nbpr.Graph) -> dict[str, Any]:
    keywords = {name: given[name] for name in _PASSED_ON if name in given}
    for flag in _VERTEX_SETS.keys() & given.keys():
        labels = [*map(_finder(graph), given[flag])]
        if None in labels:
            text = given[flag][labels.index(None)]
            raise ValueError(f"--{flag} {text!r} is not a vertex of the graph")
        keywords[_VERTEX_SETS[flag]] = dict.fromkeys(labels, 1.0)
    if "stall" in given or "crash" in given:
        faults = import_module("nbpr.faults")
        keywords["faults"] = [faults.Stall(*when) for when in given.get("stall", ())]
        keywords["faults"] += [faults.Crash(*when) for when in given.get("crash", ())]
    return keywords


def _seeds(
    path: str, graph: nbpr.Graph, choices: Choices
) -> tuple[dict[Hashable, float], list[str]]:
    """Return the seeds that are vertices, and a warning of those that are not."""
    from pr_adapters.files.lists import read_list

    find, name = _finder(graph), display_name([path])
    listed = read_list(
        path, lambda texts: sum(find(text) is not None for text in texts), choices, weighted=True
    )
    texts = listed.labels.to_pylist()
    rows = (
        dict.fromkeys(texts, 1.0).items()
        if listed.weights is None
        else zip(texts, listed.weights.to_pylist(), strict=True)
    )
    seeds: dict[Hashable, float] = {}
    absent: dict[str, None] = {}
    for text, weight in rows:
        if (label := find(text)) is None:
            absent[text] = None
        else:
            seeds[label] = seeds.get(label, 0.0) + weight
    example = f", such as {excerpt(next(iter(absent)))}" if absent else ""
    if not seeds:
        raise ValueError(f"{name}: none of its {counted(len(absent), 'seed')} is a vertex{example}")
    if not any(seeds.values()):
        raise ValueError(f"{name}: every seed that is a vertex has the weight 0")
    total = len(absent) + len(seeds)
    return seeds, [
        f"{name}: the graph lacks {len(absent):,} of the {total:,} seeds{example}"
    ] * bool(absent)


def _finder(graph: nbpr.Graph) -> _Finder:
    """Find the label that is written as a text, whatever its type. All have the same type."""
    kind = type(graph._labels[0]) if graph.n else str
    if kind not in (str, int):
        spelled = {str(label): label for label in graph.labels}
        return lambda text: spelled.get(text, spelled.get(f"{text}.0"))

    def find(text: str) -> Hashable | None:
        if kind is int and not re.fullmatch("0|-?[1-9][0-9]{0,19}", text):
            return None
        label = int(text) if kind is int else text
        return None if graph._labels.find(label) is None else label

    return find
