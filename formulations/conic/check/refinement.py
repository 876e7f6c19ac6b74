"""Moves a point until it satisfies linear rows exactly, by iterative refinement with exact residuals.

A small residual says little if rows are nearly parallel: the nearest point that satisfies them may be far
away. Refinement goes there, and so shows what the residual was worth.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.conic.check.exact import Residual
from formulations.conic.problem import Rows
from formulations.core.solution import Array
from formulations.core.thresholds import DAMPINGS, EXACT, MOST_REFINED, MOST_REFINED_ORDER, TIGHT

DEADLINE = ContextVar("DEADLINE", default=math.inf)
"""The `time.monotonic` after which a factorisation raises TimeoutError, so that nothing is proved."""
_MOST_SETS = 8
"""Of tight rows that are tried at each damping."""


class Refined(NamedTuple):
    change: Array
    """Of the point."""
    slack: Array
    """b − Ax, for all rows. It is 0 where it is within `EXACT` of the row's size."""
    miss: float
    """The largest excess of a linear row, over that row's size."""


def is_small(M: sparse.csr_array) -> bool:
    """Whether a factorisation takes at most about a second. Rows of one entry cost next to nothing."""
    general = M[np.diff(M.indptr) > 1]
    return (
        general.nnz <= MOST_REFINED
        and general.shape[0] + len(np.unique(general.indices)) <= MOST_REFINED_ORDER
    )


class Refinement:
    """A step is the least change of x, in these `units`, that makes the tight rows hold.

    A variable whose unit is 0 must be 0, and stays so. Cones are ignored, except that those of their entries
    which `zero` marks are equations.
    """

    def __init__(
        self, rows: Rows, x: Array, units: Array, floors: Array | float = 0.0, zero: np.ndarray | bool = False
    ) -> None:
        places = np.arange(len(rows.b))
        self._equal = (places < rows.equations) | zero
        self._linear = self._equal | (places < rows.linear)
        sizes = np.maximum(
            np.maximum(rows.magnitudes @ np.abs(x) + np.abs(rows.b), rows.largest_terms(units)), floors
        )
        self._residual, self._change = Residual(rows.A, rows.b, x, sizes, units), np.zeros(len(x))
        self._to_share = self._residual.rows / np.where(sizes > 0, sizes, 1)
        self._measure()
        self._tight = self._equal | (self._linear & (self._s <= TIGHT))

    def steps(self) -> Iterator[Refined]:
        """The point as it is, and then each step, until one misses nothing or none helps."""
        yield self.now
        for damping in DAMPINGS:
            for _ in range(_MOST_SETS):
                yield from self.steps_on_tight_rows(damping)
                if not (self.now.miss and self._choose_tight_rows()):
                    break

    def steps_on_tight_rows(self, damping: float = DAMPINGS[-1]) -> Iterator[Refined]:
        """With one factorisation, for as long as each step halves what is left."""
        if self.now.miss and time.monotonic() > DEADLINE.get():
            raise TimeoutError
        least_change = _factor(self._residual.matrix[self._tight], damping) if self.now.miss else None
        before = np.inf
        while least_change and self.now.miss and 0 < (left := float(norm(self._s[self._tight]))) < before / 2:
            step, before = least_change(self._s[self._tight]), left
            if not np.abs(step).max() < 1 / EXACT:
                return
            self._residual.move(step)
            self._change += step
            self._measure()
            yield self.now

    def _measure(self) -> None:
        self._s = s = self._residual.value
        s[np.abs(s * self._to_share) <= EXACT] = 0
        miss = (np.where(self._equal, np.abs(s), -s) * self._to_share)[self._linear].max(initial=0)
        self.now = Refined(self._change * self._residual.columns, s * self._residual.rows, float(miss))

    def _choose_tight_rows(self) -> bool:
        """Violated rows join. If the tight rows miss by more than those do, their least squares show
        which of them want to be slack (Han, 1980). False if none changes."""
        B, was, s = self._residual.matrix, self._tight, self._s
        conflict = np.abs(s[was]).max(initial=0)
        self._tight = was | (self._linear & (s < 0))
        if conflict >= -s[self._tight].min(initial=0):
            bounds = was & (np.diff(B.indptr) == 1)
            pulled_inside = B @ (B.T @ np.where(was & ~bounds, s, 0)) < 0
            self._tight &= self._equal | ~np.where(bounds, pulled_inside, s > 0)
        return bool((self._tight != was).any())


def _factor(B: sparse.csr_array, damping: float) -> Callable[[Array], Array] | None:
    """Gives the d that minimises ‖Bd − s‖² + damping²‖d‖², with the rows of one entry met exactly."""
    counts = np.diff(B.indptr)
    bounds, general = B[counts == 1], B[counts > 1]
    weights = (bounds * bounds).sum(axis=0)
    free = (weights == 0) & (np.bincount(general.indices, minlength=B.shape[1]) > 0)
    height, width = general.shape[0], int(free.sum())
    # The normal equations would square the condition number.
    blocks = [
        [damping * sparse.eye_array(width), general[:, free].T],
        [general[:, free], -damping * sparse.eye_array(height)],
    ]
    try:
        factors = splu(sparse.block_array(blocks, format="csc")) if width else None
    except RuntimeError:
        return None

    def least_change(s: Array) -> Array:
        step = bounds.T @ s[counts == 1] / np.where(weights > 0, weights, 1)
        if factors:
            step[free] = factors.solve(np.append(np.zeros(width), s[counts > 1] - general @ step))[:width]
        return step

    return least_change
