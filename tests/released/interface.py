"""The public interface as a list of facts, one to a line. A later release may only add to it."""

import argparse
import dataclasses
import inspect
from importlib import import_module, metadata

import nbpr
from pr_adapters.cli.parser import build_parser
from pr_adapters.networkx.info import get_info
from pr_adapters.networkx.interface import Backend

MODULES = (
    "nbpr",
    "nbpr.explain",
    "nbpr.faults",
    "nbpr.local",
    "nbpr.mpi",
    "nbpr.propagation",
    "pr_adapters.cli",
    "pr_adapters.files",
    "pr_adapters.graphblas",
    "pr_adapters.igraph",
    "pr_adapters.networkx",
    "pr_adapters.pyg",
    "pr_adapters.tables",
)


def public_objects():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def homes():
    """Where each function and class is defined, which is the path that a pickle stores."""
    for name, value in public_objects():
        if callable(value):
            yield f"{name} {value.__module__}"


def facts():
    for name, value in public_objects():
        yield f"{name} exists"
        if inspect.isclass(value):
            yield from _class(name, value)
        elif callable(value):
            yield from _parameters(name, value)
    yield from (f"variant {name}" for name in nbpr.VARIANTS)
    yield from _parameters("networkx.pagerank", Backend.pagerank)
    for name, default in get_info()["default_config"].items():
        yield f"networkx.config {name} = {default!r}"
    for extra in metadata.metadata("nbpr").get_all("Provides-Extra"):
        yield f"extra {extra}"
    yield from _command("command", build_parser())


def _class(name, kind):
    for base in kind.__mro__[1:-1]:
        if not (base.__name__.startswith("_") or base.__module__.startswith("nbpr.base")):
            yield f"{name} extends {base.__name__}"
    if not issubclass(kind, Warning):
        yield from _parameters(name, kind)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in sorted({*dir(kind), *(field.name for field in fields)} - {*dir(Exception)}):
        if not member.startswith("_"):
            if callable(value := getattr(kind, member, None)):
                yield f"{name}.{member} exists"
                yield from _parameters(f"{name}.{member}", value)
            else:
                yield f"{name} has {member}"


def _parameters(name, function):
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name} collects {parameter.kind.description}"
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} position {at} {parameter.name}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield f"{name} takes {parameter.name}{default}"


def _command(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, subparser in action.choices.items():
                yield f"{name}.{command} exists"
                yield from _command(f"{name}.{command}", subparser)
            continue
        for flag in action.option_strings or [action.metavar]:
            default = "" if action.required else f" = {action.default!r}"
            yield f"{name} takes {flag}{'' if action.nargs == 0 else ' VALUE'}{default}"
            if isinstance(action, argparse._AppendAction):
                yield f"{name} repeats {flag}"
            yield from (f"{name} {flag} may be {choice}" for choice in action.choices or ())


def broken_promises(released, present):
    """What is gone or has changed, and what an old call must now be given."""
    without_defaults = {fact.partition(" = ")[0] for fact in present}
    gone = set(released) - set(present) - without_defaults
    names = {fact.split()[0] for fact in released}
    demanded = {
        fact
        for fact in set(present) - set(released)
        if fact.split()[0] in names and fact.split()[1] == "takes" and " = " not in fact
    }
    return sorted([*(f"gone: {fact}" for fact in gone), *(f"new: {fact}" for fact in demanded)])
