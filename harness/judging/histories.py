"""Picks the history of the objective from the series that a method returned. Nothing checks its values."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations.core.solution import Array

_NAME = re.compile(
    r"(?i)iters|f|fs|(f|fval|obj|objective|loss|cost)_?(s|hist\w*|vec|vals?|values|list|trace)?"
)
_NEAR = 1e-2
"""A series of no telling name must end within this share of the checked objective."""
_MOST_POINTS = 400


def objective_history(history: Mapping[str, Any], objective: float, floor: float) -> list[tuple[int, float]]:
    """Iterations and objectives. A telling name goes first, and then the series that ends nearest."""
    ranked = []
    for name, series in history.items():
        iterations, values = _by_iteration(np.asarray(series, dtype=float), history.get("iteration"))
        if len(values) < 2 or (np.diff(values) == 1).all():  # Such a list only counts the iterations.
            continue
        misses = [abs(sign * values[-1] - objective) / max(abs(objective), floor) for sign in (1, -1)]
        negated = misses[1] < min(misses[0], _NEAR)  # The objective of a maximisation, in its own sense.
        if (named := bool(_NAME.fullmatch(name))) or min(misses) <= _NEAR:
            ranked.append(((not named, misses[int(negated)]), iterations, -values if negated else values))
    if not ranked:
        return []
    _, iterations, values = min(ranked, key=lambda each: each[0])
    last = len(values) - 1  # Spaced for a linear axis and for a logarithmic one.
    spaced = np.append(np.linspace(0, last, _MOST_POINTS // 2), np.geomspace(1, last, _MOST_POINTS // 2))
    return [(int(iterations[i]), float(values[i])) for i in np.unique(spaced.round().astype(int))]


def _by_iteration(series: Array, counts: Any) -> tuple[Array, Array]:
    """Without entries that are not finite, or the zeros that are left in an array made too long."""
    if series.ndim == 2 and series.shape[1] == 2:
        iterations, values = series.T
    else:
        values = series.ravel() if series.size == max(series.shape, default=0) else np.zeros(0)
        fitting = counts is not None and np.shape(counts) == values.shape
        iterations = np.asarray(counts, dtype=float) if fitting else 1.0 + np.arange(len(values))
    kept = np.isfinite(values + iterations) & (np.arange(len(values)) < len(np.trim_zeros(values, "b")))
    return iterations[kept], values[kept]
