"""The two kinds of chart that the benchmarks draw."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure

from benchmarks.method import columns_of


def bars(path: Path, title: str, axis: str, rows: Mapping[str, Mapping[str, float]]) -> None:
    """A group of bars for each row, on a logarithmic axis."""
    figure, axes = _frame(title, axis)
    columns = columns_of(rows)
    width = 0.8 / len(columns)
    for number, column in enumerate(columns):
        heights = [row.get(column, np.nan) for row in rows.values()]
        axes.bar(np.arange(len(rows)) - 0.4 + (number + 0.5) * width, heights, width, label=column)
    axes.set_xticks(range(len(rows)), list(rows), rotation=20, ha="right")
    _logarithmic(axes)
    if axes.get_ylim()[1] > 1:
        axes.set_ylim(bottom=min(axes.get_ylim()[0], 0.8))
        axes.axhline(1, color="black", linewidth=0.8)
    _save(figure, path)


def lines(
    path: Path,
    title: str,
    axis: tuple[str, str],
    series: Mapping[str, list[tuple[float, float]]],
    logarithmic: str = "",
) -> None:
    """A line through the (x, y) points of each series. ``logarithmic`` names such axes."""
    figure, axes = _frame(title, axis[1])
    for name, points in series.items():
        axes.plot(*zip(*points, strict=True), marker="o", label=name)
    axes.set_xlabel(axis[0])
    if "x" in logarithmic:
        axes.set_xscale("log")
    elif all(isinstance(x, int) for points in series.values() for x, _ in points):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if "y" in logarithmic:
        _logarithmic(axes)
    else:
        axes.set_ylim(bottom=0)
    _save(figure, path)


def _frame(title: str, axis: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, ylabel=axis, axisbelow=True)
    axes.set_prop_cycle(color=colormaps["tab10"].colors)
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _logarithmic(axes: Any) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def _save(figure: Figure, path: Path) -> None:
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)
