"""From the command's arguments to a graph, and to the keywords of ``nbpr.pagerank``."""

import re
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import fields
from importlib import import_module
from typing import Any

import nbpr
from pr_adapters.files.choices import Choices, Reading, counted

_PASSED_ON = (
    "alpha",
    "tol",
    "rtol",
    "max_iter",
    "iterations",
    "threads",
    "schedule",
    "reduce",
    "perforate",
)
_VERTEX_SETS = {"seed": "personalization", "dangling": "dangling", "start": "start"}


def read_graph(arguments: Namespace) -> tuple[nbpr.Graph, str]:
    """Return the graph, and an account of how its file was read."""
    from pr_adapters.files.formats import display_name, load

    given = {field.name: getattr(arguments, field.name) for field in fields(Choices)}
    choices = Choices(**{name: value for name, value in given.items() if value is not None})
    reading = load(arguments.file, choices)
    return reading.graph, f"{display_name(arguments.file)}: {_account(reading)}"


def engine_keywords(arguments: Namespace, graph: nbpr.Graph) -> dict[str, Any]:
    """The options that were given, apart from the variant. The engine supplies the defaults."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    keywords = {name: given[name] for name in _PASSED_ON if name in given}
    for flag, keyword in _VERTEX_SETS.items():
        if flag in given:
            keywords[keyword] = {_label(graph, flag, text): 1.0 for text in given[flag]}
    if "stall" in given or "crash" in given:
        faults = import_module("nbpr.faults")
        keywords["faults"] = [faults.Stall(*when) for when in given.get("stall", ())]
        keywords["faults"] += [faults.Crash(*when) for when in given.get("crash", ())]
    return keywords


def _account(reading: Reading) -> str:
    graph = reading.graph
    edges = counted(graph.m, "directed edge" if graph.directed else "undirected edge")
    return f"{', '.join(reading.notes)}; {counted(graph.n, 'vertex', 'vertices')}, {edges}"


def _label(graph: nbpr.Graph, flag: str, text: str) -> Hashable:
    """Find the label that is written as ``text``, whatever its type. All have the same type."""
    kind = type(graph.labels[0]) if graph.n else str
    found: list[Hashable]
    if kind is str:
        found = [text] if text in graph.labels else []
    elif kind is int:
        number = re.fullmatch("0|-?[1-9][0-9]{0,19}", text)
        found = [int(text)] if number and int(text) in graph.labels else []
    else:
        found = [label for label in graph.labels if str(label) in (text, f"{text}.0")]
    if not found:
        raise ValueError(f"--{flag} {text!r} is not a vertex of the graph")
    return found[0]
