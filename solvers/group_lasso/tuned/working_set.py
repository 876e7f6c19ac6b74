"""A few columns of A in single precision, in the form that makes a sweep over them cheapest."""

import math

import numpy as np
from scipy.linalg.blas import sgemm

from formulations.solution import Array
from solvers.compilation import Indices, Singles, vectorised_kernel, vectorised_subroutine
from solvers.group_lasso.tuned.passes import Passes
from solvers.group_lasso.tuned.sweep import PANEL, Columns

_NEAR = 0.9
"""An idle member stays while its score is at least this share of the level of admission."""


class WorkingSet:
    """The columns `index` of A/`scale`. The scale keeps them within the range of single precision."""

    def __init__(self, passes: Passes, scale: float) -> None:
        A, (m, n) = passes.A, passes.A.shape
        self._passes, self._slots = passes, np.empty(n, np.intp)
        self.index = self._slots[:0]
        if isinstance(A, np.ndarray):
            # Pages that are never written take no memory, so this costs only as much as the set has needed.
            self._store = np.empty((n, m), np.float32)
            parts = self._store.ravel(), _starts(self._store), np.empty(0, np.uint32)
        else:
            self._store = np.empty((n, 0), np.float32)
            parts = (A.data / scale).astype(np.float32), *passes.pattern
        self._columns = Columns(*parts, self._store[:0], m, False, scale)

    def renew(self, x: Array, scores: Array, level: float, room: int) -> bool:
        """Add about `room` columns that score most above `level`, and drop idle ones. True if all had room.

        Without room, only the support of x stays.
        """
        old, k, complete = _choose(self._slots, len(self.index), self._store, x, scores, level, room)
        self.index = self._slots[:k]
        if k > old and self._store.size:
            self._passes.gather(self.index[old:], 1 / self._columns.scale, self._store[old:k])
        return complete

    def columns(self, l: int, sweeps: int) -> tuple[Columns, float]:
        """The cheapest form for so many sweeps, and what one costs in multiplications at the pace of BLAS."""
        M, k, m = self._columns, len(self.index), self._columns.m
        At, overhead = self._store[:k], 200 * k * l + 1e4
        if len(M.places):
            return M, 40 * l * int((M.starts[self.index + 1] - M.starts[self.index]).sum()) + overhead
        direct = 4 * k * m * l
        by_gram = 2 * k * k * l if k <= m else math.inf
        by_panels = k * (m + 4 * PANEL) * l + 12 * k * m if k > PANEL else math.inf
        if 0.4 * k * k * m + 1.5e6 < sweeps * (min(direct, by_panels) - by_gram):
            gram = At @ At.T
            return Columns(
                gram.ravel(), _starts(gram), M.places, M.panels, m, True, M.scale
            ), by_gram + overhead
        if 0.4 * k * PANEL * m < sweeps * (direct - by_panels):
            gram = np.empty((k, PANEL), np.float32)
            for first in range(0, k, PANEL):
                panel = At[first : first + PANEL].T
                gram[first : first + PANEL, : panel.shape[1]] = sgemm(1.0, panel, panel, trans_a=True)
            return Columns(gram.ravel(), _starts(gram), M.places, At, m, True, M.scale), by_panels + overhead
        return M, direct + overhead


def _starts(rows: Singles) -> Indices:
    return np.arange(0, rows.size, rows.shape[1])


@vectorised_kernel
def _choose(
    index: Indices, k: int, store: Singles, x: Array, scores: Array, level: float, room: int
) -> tuple[int, int, bool]:
    """Rewrite index[:k]. Returns how many members stay, how many there now are, and whether all had room."""
    outside = scores.copy()
    for i in range(k):
        outside[index[i]] = 0.0
    if room and len(scores) - k <= room:
        level = 0.0  # All the columns fit, and then none can be missed.
    cut = _cut(outside, level, room) if room else np.inf
    for i in range(k - 1, -1, -1):
        idle = scores[index[i]] < (cut if cut > level else _NEAR * level)
        for j in range(len(x)):
            idle &= x[j, index[i]] == 0
        if idle:  # The last member moves into its place, so most stay where they are.
            k -= 1
            index[i] = index[k]
            for p in range(store.shape[1]):
                store[i, p] = store[k, p]
    old = k
    for i in range(len(outside)):
        if outside[i] > cut and k < old + 2 * room:
            index[k] = i
            k += 1
    return old, k, cut == level


@vectorised_subroutine
def _cut(scores: Array, level: float, room: int) -> float:
    """`level`, or a level above it that just over `room` scores pass. Bisection spares a sort."""
    low, high, count = level, level, 0
    for score in scores:
        high, count = max(high, score), count + (score > level)
    while count > 1.1 * room and 1.001 * low < high < np.inf:
        middle, above = np.sqrt(low) * np.sqrt(high), 0
        for i in range(len(scores)):
            above += scores[i] > middle
        if above >= room:
            low, count = middle, above
        else:
            high = middle
    return low
