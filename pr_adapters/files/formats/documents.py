"""What the formats that NetworkX parses have in common: a limit on nesting, and its graph.

Each has NetworkX build a directed multigraph, whatever the file says. That keeps every edge, and
the order of its ends. The direction is carried beside it.
"""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.table.cells import Cells, pa
from pr_adapters.files.table.edges import Reading, numbered
from pr_adapters.files.table.weights import parsed_weights

DEEPEST = 100
TOO_DEEP = f"it is nested more than {DEEPEST} deep, which is the limit"

Edge = tuple[Any, Any, dict[str, Any]]


def check_brackets(bare: str) -> None:
    """Refuse deep nesting in a text that has lost its strings."""
    codes = np.frombuffer(bare.encode(), np.uint8) | np.uint8(32)
    brackets = codes[(codes == ord("{")) | (codes == ord("}"))]
    if np.where(brackets == ord("{"), 1, -1).cumsum().max(initial=0) > DEEPEST:
        raise ValueError(TOO_DEEP)


def parsed(name: str, parse: Callable[[], Any]) -> Any:
    """NetworkX reports a damaged file in many ways."""
    import networkx as nx

    faults = (ValueError, LookupError, TypeError, AttributeError, RuntimeError, OverflowError)
    try:
        return parse()
    except (nx.NetworkXException, *faults) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"the {name} is truncated or damaged: {cause[:200]}") from error


def as_reading(
    name: str,
    G: Any,
    edges: list[Edge],
    directed: Sequence[bool] | bool,
    label_keys: Sequence[str],
    choices: Choices,
) -> Reading:
    """The labels are the first of ``label_keys`` that tells all nodes apart, or else their ids."""
    position = dict(zip(G, range(len(G)), strict=True))
    sources, targets = ([position[edge[end]] for edge in edges] for end in (0, 1))
    notes, labels = [name], _spelled(G)
    for key in label_keys:
        given = [value for _, value in G.nodes(data=key) if value not in (None, "")]
        if len(set(spelled := _spelled(given))) == len(G) and spelled != labels:
            notes, labels = [name, f"labels from {key}"], spelled
            break
    if len(set(labels)) < len(labels):
        raise ValueError("two nodes have ids that differ only in type, such as 1 and '1'")
    weights, note = _weights(edges, G.graph.get("edge_default"), choices)
    one_way = directed if isinstance(directed, bool) else np.array(directed, bool)
    reading = numbered(
        sources, targets, weights, pa.array(labels, pa.large_string()), notes, one_way
    )
    return reading._replace(notes=[*notes, note])


def _spelled(values: Any) -> list[str]:
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def _weights(edges: list[Edge], defaults: Any, choices: Choices) -> tuple[Any, str]:
    """An edge that lacks the attribute has the file's default, or else 1."""
    defaults = defaults if isinstance(defaults, dict) else {}
    keys = {key for *_, attributes in edges for key in attributes}.union(defaults)
    wanted = "weight" if choices.weight is None else str(choices.weight)
    matching = sorted(key for key in keys if key.casefold() == wanted.casefold())
    if choices.weight is not None and not matching:
        raise ValueError(f"--weight {excerpt(wanted)} is not an attribute of any edge")
    if choices.unweighted or not matching:
        hint = "value" in keys and not choices.unweighted
        return None, "unweighted (see --weight value)" if hint else "unweighted"
    key = wanted if wanted in keys else matching[0]
    values = (attributes.get(key, defaults.get(key, 1)) for *_, attributes in edges)
    texts = [str(int(value) if isinstance(value, bool) else value) for value in values]
    cells = Cells(pa.array(texts, pa.large_string()), np.arange(1, len(edges) + 1), "edge")
    return parsed_weights(cells, "."), f"weights from {key}"
