"""One sweep of block coordinate descent. With g_i = ‖a_i‖²/ω, it sets each row in turn:

    w = g_i x_i + z_i + a_iᵀv,    x_i ← (1 − 1/‖w‖)₊ w / g_i

For ω = 1 that is the row's minimiser. Any ω < 2 descends, and a little over 1 saves a quarter of the sweeps.
`descent.py` defines the other letters.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.core.solution import Array

from ...compilation import Indices, Singles, Unsigned, vectorised_subroutine

PANEL = 128
"""The number of columns of A in a panel."""
_INACTIVE = 0.8
"""A row with ‖w‖ below this is skipped until the next whole sweep."""


class Columns(NamedTuple):
    """The working set's columns of A/`scale`, or with `gram` their inner products."""

    values: Singles
    starts: Indices
    """Where each column begins in `values`: by its place in the set if dense, or in A if sparse."""
    places: Unsigned
    """The row of each value. It is empty if they are dense."""
    panels: Singles
    """Unless it is empty, the columns themselves (k×m), and the inner products are those within panels."""
    m: int
    gram: bool
    scale: float


class Rows(NamedTuple):
    """What a sweep knows of each row. Indices are unsigned, since a test for wrapping stops vectorising."""

    first: NDArray[np.uintp]
    """Where its column starts in `values`."""
    size: NDArray[np.uintp]
    """The length of its column."""
    g: Array
    z: Array
    inactive: NDArray[np.bool_]


@vectorised_subroutine
def sweep(
    M: Columns, rows: Rows, order: NDArray[np.uintp], whole: bool, x: Array, v: Singles
) -> tuple[float, float]:
    """Returns the largest g_i‖Δx_i‖, and the number of multiplications with entries of M."""
    l, values, places, g, z, inactive = len(v), M.values, M.places, rows.g, rows.z, rows.inactive
    dense, w, largest, work = len(places) == 0, np.empty(l), 0.0, 0.0
    for i in order:
        if inactive[i] and not whole:
            continue
        first, size, squared = rows.first[i], rows.size[i], 0.0
        for j in range(l):
            total = np.float32(0)
            if M.gram:
                total = v[j, i]
            elif dense:
                for p in range(size):
                    total += values[first + p] * v[j, p]
            else:
                for p in range(size):
                    total += values[first + p] * v[j, places[first + p]]
            w[j] = g[i] * x[i, j] + z[i, j] + total
            squared += w[j] * w[j]
        # Written so that the divisions run in parallel with the square root.
        shrink = (1 - math.sqrt(squared) * (1 / squared)) * (1 / g[i]) if squared > 1 else 0.0
        moved, inactive[i] = 0.0, squared < _INACTIVE**2
        for j in range(l):
            change = shrink * w[j] - x[i, j]
            x[i, j], moved, step = shrink * w[j], moved + change * change, np.float32(change)
            work += size * ((change != 0) + (not M.gram))
            if change != 0 and dense:
                for p in range(size):
                    v[j, p] -= step * values[first + p]
            elif change != 0:
                for p in range(size):
                    v[j, places[first + p]] -= step * values[first + p]
        largest = max(largest, g[i] * g[i] * moved)
    return math.sqrt(largest), work


@vectorised_subroutine
def sweep_panels(
    M: Columns, rows: Rows, order: NDArray[np.uintp], x: Array, v: Singles
) -> tuple[float, float]:
    """The same, a panel of rows at a time, so that BLAS does the products with A. It pays if l is large."""
    largest, work, l = 0.0, 0.0, len(v)
    for first in range(0, len(x), PANEL):
        part, count = slice(first, first + PANEL), 0
        A, before, local = M.panels[part], x[part].copy(), np.empty(PANEL, np.uintp)
        for i in order:
            if first <= i < first + PANEL:
                local[count], count = i - first, count + 1
        own = Rows(rows.first[part], rows.size[part], rows.g[part], rows.z[part], rows.inactive[part])
        whole = np.bool_(True)  # A literal would make numba compile `sweep` a second time.
        moved, within = sweep(M, own, local[:count], whole, x[part], np.dot(v, A.T))
        largest, work = max(largest, moved), work + within + 2 * A.size * l
        steps = np.empty((l, count), np.float32)
        for i in range(count):
            for j in range(l):
                steps[j, i] = x[first + i, j] - before[i, j]
        change = np.dot(steps, A)
        for j in range(l):
            for p in range(M.m):
                v[j, p] -= change[j, p]
    return largest, work
