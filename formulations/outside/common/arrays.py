"""The parts of a problem as the open solvers take them.

The matrices are put together from their arrays, because SciPy's stacking and slicing take as long as a
small solve.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core.solution import Array


def upper_triangle(P: sparse.csr_array) -> sparse.csc_matrix:
    """P is symmetric, so its rows are also its columns."""
    kept = P.indices <= np.arange(P.shape[0]).repeat(np.diff(P.indptr))
    starts = np.append(0, kept.cumsum())[P.indptr]
    upper = sparse.csc_matrix((P.data[kept], P.indices[kept], starts), shape=P.shape)
    upper.sort_indices()
    return upper


class ChosenRows(NamedTuple):
    """Some rows of A, G and the identity, which are numbered in that order, as the multipliers are."""

    problem: Conic
    numbers: np.ndarray
    signs: Array | None = None

    def matrix(self) -> sparse.csc_matrix:
        A, G, n = self.problem.A, self.problem.G, len(self.problem.q)
        values = np.concatenate([A.data, G.data, np.ones(n)])
        columns = np.concatenate([A.indices, G.indices, np.arange(n, dtype=A.indices.dtype)])
        ends = np.concatenate([A.indptr, A.nnz + G.indptr[1:], A.nnz + G.nnz + np.arange(1, n + 1)])
        lengths = ends[self.numbers + 1] - ends[self.numbers]
        starts = np.append(0, lengths.cumsum())
        entries = np.arange(starts[-1]) + (ends[self.numbers] - starts[:-1]).repeat(lengths)
        values = values[entries] if self.signs is None else values[entries] * self.signs.repeat(lengths)
        return sparse.csr_matrix((values, columns[entries], starts), shape=(len(lengths), n)).tocsc()

    def multipliers(self, y: Array) -> Array:
        """The problem's, from those of these rows."""
        size = len(self.problem.l) + len(self.problem.h) + len(self.problem.q)
        return np.bincount(self.numbers, y if self.signs is None else self.signs * y, size).astype(float)


class Bounds:
    """The bounds `lb` and `ub`, tightened by the rows that hold one variable each.

    This is for solvers that have no presolve, but treat a bound more cheaply than a row. `rows` lists the
    rows of A that are still needed.
    """

    def __init__(self, problem: Conic) -> None:
        A, m, n = problem.A, len(problem.l), len(problem.q)
        single = np.flatnonzero(np.diff(A.indptr) == 1)
        # The bounds themselves count as further such rows.
        numbers = np.append(single, m + np.arange(n))
        columns = np.append(A.indices[A.indptr[single]], np.arange(n))
        a = np.append(A.data[A.indptr[single]], np.ones(n))
        l, u = np.append(problem.l[single], problem.lb), np.append(problem.u[single], problem.ub)
        lower, upper = np.where(a > 0, l, u) / a, np.where(a > 0, u, l) / a
        lb, ub = problem.lb.copy(), problem.ub.copy()
        np.maximum.at(lb, columns, lower)
        np.minimum.at(ub, columns, upper)

        crossed = lb > ub  # The rows of such a variable stay rows, so that a ray can name them.
        self.lb, self.ub = np.where(crossed, problem.lb, lb), np.where(crossed, problem.ub, ub)
        moved = (numbers >= m) | ~crossed[columns]
        needed = np.isfinite(problem.l) | np.isfinite(problem.u)
        needed[single[moved[: len(single)]]] = False
        self.rows = np.flatnonzero(needed)
        self._size, self._numbers, self._columns, self._a = m + n, numbers, columns, a
        self._gives_lb = moved & (lower == self.lb[columns])
        self._gives_ub = moved & (upper == self.ub[columns])

    def multipliers(self, y: Array) -> Array:
        """The problem's, from those of `rows` and these bounds. Rows that give one bound share its own."""
        dual, w = np.zeros(self._size), y[len(self.rows) :][self._columns]
        dual[self.rows] = y[: len(self.rows)]
        binding = np.where(w > 0, self._gives_ub, self._gives_lb)
        shares = np.bincount(self._columns, binding)[self._columns]
        dual[self._numbers[binding]] = (w / self._a)[binding] / shares[binding]
        return dual
