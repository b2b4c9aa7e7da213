"""Turn a column into weights, however its numbers are spelled."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from pr_adapters.files.table.cells import Cells, pa, pc

NUMBER = r"[-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][-+]?\d+)?"

_WAY_OUT = "mend it, or ignore the weights with --unweighted"
_SPACES = " \u00a0\u202f'"


def is_number(field: str) -> bool:
    """Whether a field is a number, with either decimal mark."""
    return bool(re.fullmatch(NUMBER, field))


def checked_weights(weights: Cells, way_out: str | None = _WAY_OUT) -> Any:
    """Return numeric weights as floats, or name the first that PageRank cannot use."""
    floats = weights.values.cast(pa.float64(), safe=False)
    values = floats.to_numpy(zero_copy_only=False)
    weights.refuse(~np.isfinite(values), "the weight {} is not a finite number", way_out)
    weights.refuse(values < 0, "the weight {} is negative", way_out)
    return floats


def plain_weights(
    cells: Cells, decimal: str | None, semicolons: bool, way_out: str | None = _WAY_OUT
) -> Any:
    """None if their spelling must be judged from the whole column."""
    if decimal == "." or (decimal is None and not semicolons):
        with suppress(pa.ArrowInvalid):
            return checked_weights(cells.holding(cells.values.cast(pa.float64())), way_out)
    return None


def parsed_weights(
    cells: Cells, decimal: str | None, *, semicolons: bool = False, way_out: str | None = _WAY_OUT
) -> Any:
    """Read weights with a decimal point or comma, and with or without marks of thousands."""
    if (plain := plain_weights(cells, decimal, semicolons, way_out)) is not None:
        return plain
    fits = {mark: cells.matching(_spelling(mark)) for mark in ".,"}
    if decimal is None:
        if fits["."].all() and fits[","].all():
            # Files are given semicolons so that the comma can be the decimal mark.
            cells.refuse(
                cells.matching(r"\." if semicolons else ","),
                "the weight {} can be read in two ways",
                "give --decimal . or --decimal ,",
            )
        decimal = max(",." if semicolons else ".,", key=lambda mark: fits[mark].sum())
    cells.refuse(~(fits["."] | fits[","]), "the weight {} is not a number", way_out)
    cells.refuse(
        ~fits[decimal],
        f"the weight {{}} does not fit the decimal mark {decimal!r}",
        "mend it, or give --decimal",
    )
    plain = cells.replacing(rf"^\+|[{_thousands(decimal)}]", "").values
    floats = pc.replace_substring(plain, ",", ".").cast(pa.float64())
    return checked_weights(cells.holding(floats), way_out)


def _thousands(decimal: str) -> str:
    return _SPACES + ("," if decimal == "." else ".")


def _spelling(decimal: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{_thousands(decimal)}]\d{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"
