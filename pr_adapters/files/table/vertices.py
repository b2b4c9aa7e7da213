"""Add vertices that may have no edge."""

from typing import Any

from pr_adapters.files.table.encoding import Encoded, encode, encode_objects, pa

_FAMILIES = {
    "numbers": (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal),
    "text": (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view),
    "timestamps": (pa.types.is_timestamp,),
}


def with_vertices(edges: Encoded, vertices: Any) -> Encoded:
    """``vertices`` is a list if the labels are one, and otherwise an Arrow array."""
    if len(vertices) == 0:
        return edges
    if isinstance(edges.labels, list):
        both = encode_objects(edges.labels, vertices)
    else:
        if pa.types.is_dictionary(vertices.type):
            vertices = vertices.cast(vertices.type.value_type)
        labels = edges.labels if len(edges.labels) else pa.nulls(0, vertices.type)
        both = encode(labels, _as_type(labels.type, vertices), ("label", "label in vertices"))
    return renumbered(edges, both)


def renumbered(edges: Encoded, both: Encoded) -> Encoded:
    """Move the edges to new labels, among which ``both.sources`` finds each of the old."""
    if len(both.labels) == len(edges.labels) and (both.sources[1:] > both.sources[:-1]).all():
        return edges._replace(labels=both.labels)
    return Encoded(both.sources[edges.sources], both.sources[edges.targets], both.labels)


def _as_type(kind: Any, vertices: Any) -> Any:
    problem = f"the vertices are {vertices.type} but the edges' labels are {kind}"
    if _family(kind) != _family(vertices.type) and vertices.null_count < len(vertices):
        raise ValueError(f"{problem}; labels must have one type")
    try:
        return vertices.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise ValueError(f"{problem}, which cannot hold them ({error})") from error


def _family(kind: Any) -> str:
    found = (name for name, tests in _FAMILIES.items() if any(test(kind) for test in tests))
    return next(found, str(kind).removeprefix("large_").removesuffix("_view"))
