"""Pictures of the returned points. Values are banded, so that a heat map is a few vector shapes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from formulations.core import text

from ..ranking import ranked
from ..results import HeatMap, InstanceResults
from .canvas import MOST_SERIES, WIDTH, Drawn, label, omitted
from .style import Styles


def picture(instance: InstanceResults, styles: Styles, tol: float) -> Drawn | None:
    rows, style = [row for row in ranked(instance, tol) if row.solution], instance.picture
    if style is None:
        return None
    shown = {row.method: x for row in rows[:MOST_SERIES] if (x := style.values(row.solution)) is not None}
    if not shown:
        return None
    figure, pooled = (_lines if all(x.ndim == 1 for x in shown.values()) else _tiles)(shown, style)
    largest = f" Each mark is the largest of {pooled} entries." if pooled else ""
    return figure, style.caption + largest + omitted(MOST_SERIES, len(rows))


def _lines(points: dict[str, Any], style: HeatMap) -> Drawn:
    """With how many entries a mark stands for, if that is more than one. So does `_tiles`."""
    values = np.array(list(points.values()))
    pooled, width = _pooled(values, 1, 256)
    figure = Figure(figsize=(WIDTH, max(0.65 + 0.175 * len(points), 1.6)))
    axes = figure.subplots()
    _heat_map(axes, [(pooled, 0, 0, width, 1)], style)
    axes.set(xlim=(0, values.shape[1]), ylim=(len(points), 0), xlabel=label(style.axis))
    axes.set_yticks(np.arange(len(points)) + 0.5, map(label, points))
    axes.grid(False)
    return figure, f"{width}" * (width > 1)


def _tiles(matrices: dict[str, Any], style: HeatMap) -> Drawn:
    across = 4 if max(map(len, matrices)) > 17 or len(matrices) <= 4 else 5
    down, (right, below) = math.ceil(len(matrices) / across), (1.12, 1.25)
    figure = Figure(figsize=(WIDTH, max((WIDTH - 1.1) / (across * right) * below * down, 1.6)))
    axes, tiles, width = figure.subplots(), [], 1
    for index, (name, matrix) in enumerate(matrices.items()):
        left, top = right * (index % across), below * (index // across)
        shares, width = _pooled(_pooled(np.atleast_2d(matrix), 0, 80)[0], 1, 80)
        tiles.append((shares, left, top, 1 / shares.shape[1], 1 / len(shares)))
        axes.add_patch(Rectangle((left, top), 1, 1, fill=False, linewidth=0.5, edgecolor="#777777", zorder=3))
        axes.text(
            left + 0.5, top - 0.04, text.shortened(label(name), 23), ha="center", va="bottom", fontsize=8
        )
    _heat_map(axes, tiles, style)
    axes.set(xlim=(-0.05, across * right - 0.05), ylim=(below * down - 0.2, -0.2), aspect="equal")
    axes.set_axis_off()
    return figure, f"{width}×{width}" * (width > 1)


def _pooled(values: Any, axis: int, most: int) -> tuple[Any, int]:
    width = math.ceil(values.shape[axis] / most)
    return np.maximum.reduceat(values, np.arange(0, values.shape[axis], width), axis=axis), width


def _heat_map(axes: Axes, tiles: Sequence[tuple[Any, float, float, float, float]], style: HeatMap) -> None:
    """A tile is values, left, top, and a cell's width and height. Values below the first edge stay white."""
    handles, edges = [], style.levels
    for band, edge in enumerate(edges, start=1):
        boxes = []
        for values, left, top, dx, dy in tiles:
            inside = np.pad(np.digitize(values, edges) == band, ((0, 0), (1, 1)))
            rows, columns = np.nonzero(inside[:, 1:] != inside[:, :-1])
            x0, x1, y0 = left + dx * columns[::2], left + dx * columns[1::2], top + dy * rows[::2]
            boxes.append(np.stack([x0, y0, x1, y0, x1, y0 + dy, x0, y0 + dy], axis=1).reshape(-1, 4, 2))
        colour = colormaps["YlGnBu"](0.08 + 0.92 * band / len(edges))
        if len(corners := np.concatenate(boxes)):
            axes.add_artist(
                PathPatch(Path.make_compound_path_from_polys(corners), facecolor=colour, linewidth=0)
            )
        handles.append(
            Patch(facecolor=colour, label=f"≥ {edge:g}" if edge >= 1e-3 else f"≥ {text.scientific(edge, 1)}")
        )
    axes.figure.legend(
        handles=handles[::-1], title=label(style.legend), loc="outside right upper", handlelength=1.2
    )
