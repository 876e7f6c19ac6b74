"""A few columns of A in single precision, in the form that makes a sweep over them cheapest."""

import math

import numpy as np
from scipy.linalg.blas import sgemm

from formulations.core.solution import Array

from ... import tally
from ...compilation import Indices, Singles, vectorised_kernel, vectorised_subroutine
from .passes import Passes
from .sweep import PANEL, Columns

FEWEST_FOR_PANELS = 5
"""With fewer columns in b than this, sweeps by panels never pay."""
_NEAR = 0.9
"""An inactive member stays while its score is at least this share of the level of admission."""
_SWEEP_COST, _ENTRY_COST = 1e4, 200
"""The cost of any sweep: a fixed part, and one for each entry of x in the working set."""
_DENSE_COST, _SPARSE_COST, _GRAM_COST = 4, 40, 2
"""A sweep's cost for each column of b and each entry that it reads: of a dense A, a sparse A, or AᵀA."""
_PANEL_GRAM_COST, _PANEL_READ_COST = 4, 12
"""By panels: the like cost of an entry of a panel's Gram matrix, and that of reading an entry of A once."""
_FORMING_COST, _FORMING_FIXED_COST = 0.4, 1.5e6
"""The cost of forming a Gram matrix: for each of its multiplications, and a fixed part for the whole AᵀA."""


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
        """Add about `room` columns that score most above `level`, and drop inactive ones.

        Returns whether all had room. Without room, only the support of x stays.
        """
        old, k, complete = _choose(self._slots, len(self.index), self._store, x, scores, level, room)
        self.index = self._slots[:k]
        if k > old and self._store.size:
            self._passes.gather(self.index[old:], 1 / self._columns.scale, self._store[old:k])
        return complete

    def columns(self, l: int, sweeps: int) -> tuple[Columns, float]:
        """The cheapest form for so many sweeps, and what one costs in multiplications at the pace of BLAS."""
        M, k, m = self._columns, len(self.index), self._columns.m
        At, overhead = self._store[:k], _ENTRY_COST * k * l + _SWEEP_COST
        if len(M.places):
            entries = int((M.starts[self.index + 1] - M.starts[self.index]).sum())
            return M, _SPARSE_COST * l * entries + overhead
        direct = _DENSE_COST * k * m * l
        by_gram = _GRAM_COST * k * k * l if k <= m else math.inf
        per_column = (m + _PANEL_GRAM_COST * PANEL) * l + _PANEL_READ_COST * m
        by_panels = k * per_column if k > PANEL and l >= FEWEST_FOR_PANELS else math.inf
        if _FORMING_COST * k * k * m + _FORMING_FIXED_COST < sweeps * (min(direct, by_panels) - by_gram):
            gram = tally.product(At, At.T)
            return M._replace(values=gram.ravel(), starts=_starts(gram), gram=True), by_gram + overhead
        if _FORMING_COST * k * PANEL * m < sweeps * (direct - by_panels):
            gram = np.empty((k, PANEL), np.float32)
            for first in range(0, k, PANEL):
                panel = At[first : first + PANEL].T
                gram[first : first + PANEL, : panel.shape[1]] = sgemm(1.0, panel, panel, trans_a=True)
            tally.multiplied(k * PANEL * m)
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
    cut = _threshold(outside, level, room) if room else np.inf
    for i in range(k - 1, -1, -1):
        inactive = scores[index[i]] < (cut if cut > level else _NEAR * level)
        for j in range(len(x)):
            inactive &= x[j, index[i]] == 0
        if inactive:  # The last member moves into its place, so most stay where they are.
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
def _threshold(scores: Array, level: float, room: int) -> float:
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
