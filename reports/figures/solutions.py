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

from reports import text
from reports.figures.canvas import MOST_SERIES, WIDTH, Drawn, label, omitted
from reports.figures.style import Styles
from reports.results import InstanceResults
from reports.tables import ranked


def picture(instance: InstanceResults, styles: Styles, tol: float) -> Drawn | None:
    draw = {"row-errors": _row_errors, "plans": _plans}.get(instance.picture)
    rows = [row for row in ranked(instance, tol) if row.solution]
    if draw is None or instance.point is None:
        return None
    points = {row.method: x for row in rows[:MOST_SERIES] if (x := instance.point(row.solution)) is not None}
    reference = instance.point(instance.reference.solution) if instance.reference.solution else None
    drawn = draw(points, reference) if points else None
    return drawn and (drawn[0], drawn[1] + omitted(MOST_SERIES, len(rows)))


def _row_errors(points: dict[str, Any], reference: Any) -> Drawn | None:
    if reference is None:
        return None
    n, edges = len(reference), [1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2]
    with np.errstate(over="ignore"):
        errors = np.array([np.linalg.norm((x - reference).reshape(n, -1), axis=1) for x in points.values()])
    errors, width = _pooled(errors / (np.abs(reference).max() or 1), 1, 256)
    figure = Figure(figsize=(WIDTH, max(0.65 + 0.175 * len(points), 1.6)))
    axes = figure.subplots()
    _heat_map(axes, [(errors, 0, 0, width, 1)], edges, "error")
    axes.set(xlim=(0, n), ylim=(len(points), 0), xlabel="row of x")
    axes.set_yticks(np.arange(len(points)) + 0.5, map(label, points))
    axes.grid(False)
    pooled = f" Each mark is the largest of {width} rows." if width > 1 else ""
    return (
        figure,
        f"Each row's distance from the reference, relative to the reference's largest entry.{pooled}",
    )


def _plans(points: dict[str, Any], reference: Any) -> Drawn:
    # Two plans are shown as their mean.
    plans = {name: x.reshape(-1, *x.shape[-2:]).mean(axis=0) for name, x in points.items()}
    largest = np.abs(next(iter(plans.values())) if reference is None else reference).max() or 1
    across = 4 if max(map(len, plans)) > 17 or len(plans) <= 4 else 5
    down, (right, below) = math.ceil(len(plans) / across), (1.12, 1.25)
    figure = Figure(figsize=(WIDTH, max((WIDTH - 1.1) / (across * right) * below * down, 1.6)))
    axes, tiles, width = figure.subplots(), [], 1
    for index, (name, plan) in enumerate(plans.items()):
        left, top = right * (index % across), below * (index // across)
        shares, width = _pooled(_pooled(plan / largest, 0, 80)[0], 1, 80)
        tiles.append((shares, left, top, 1 / len(shares), 1 / len(shares)))
        axes.add_patch(Rectangle((left, top), 1, 1, fill=False, linewidth=0.5, edgecolor="#777777", zorder=3))
        axes.text(
            left + 0.5, top - 0.04, text.shortened(label(name), 23), ha="center", va="bottom", fontsize=7.5
        )
    _heat_map(axes, tiles, [0.003, 0.01, 0.03, 0.1, 0.3, 0.6], "share")
    axes.set(xlim=(-0.05, across * right - 0.05), ylim=(below * down - 0.2, -0.2), aspect="equal")
    axes.set_axis_off()
    pooled = f" Each mark is the largest of {width}×{width} entries." if width > 1 else ""
    return figure, f"The plans, as shares of the largest entry of the best one.{pooled}"


def _pooled(values: Any, axis: int, most: int) -> tuple[Any, int]:
    width = math.ceil(values.shape[axis] / most)
    return np.maximum.reduceat(values, np.arange(0, values.shape[axis], width), axis=axis), width


def _heat_map(
    axes: Axes, tiles: Sequence[tuple[Any, float, float, float, float]], edges: list[float], title: str
) -> None:
    """A tile is values, left, top, and a cell's width and height. Values below the first edge stay white."""
    handles = []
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
    axes.figure.legend(handles=handles[::-1], title=title, loc="outside right upper", handlelength=1.2)
