"""The form that the classic methods work in, and its diagonal scalings."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones import places
from formulations.conic.problem import Conic
from formulations.core.matrices import largest_terms
from formulations.core.solution import Array

from .. import tally
from .projections import project


class Scaled:
    """minimise ½xᵀPx + qᵀx subject to Kx ∈ C and lb ≤ x ≤ ub, where K = [A; G] and C = [l, u] × (h − cones).

    The problem's own point is `columns`·x, and its multipliers (y, z) are `rows` times those of K. The rows
    of one cone share a factor, since only then is the scaled cone the same cone.
    """

    def __init__(self, problem: Conic) -> None:
        self.cones, self.m = problem.cones, len(problem.l)
        self.K = sparse.vstack([problem.A, problem.G], format="csr")
        self.Kt = self.K.T.tocsr()
        self.P, self.q, self.lb, self.ub = problem.P, problem.q, problem.lb, problem.ub
        self.l, self.u, self.h = problem.l, problem.u, problem.h
        self.rows, self.columns = np.ones(self.K.shape[0]), np.ones(len(self.q))

    def nearest(self, v: Array) -> Array:
        """The projection of v on C."""
        if not self.cones:
            return v.clip(self.l, self.u)
        return np.append(v[: self.m].clip(self.l, self.u), self.h - project(self.cones, self.h - v[self.m :]))

    def gradient(self, x: Array) -> Array:
        return times(self.P, x) + self.q if self.P.nnz else self.q

    def equilibrate(self, passes: int) -> None:
        """Divide each row and column of K by the root of its largest entry, repeatedly (Ruiz, 2001)."""
        for _ in range(passes):
            self._divide_by_roots(*(largest_terms(abs(M), np.ones(M.shape[1])) for M in (self.K, self.Kt)))

    def precondition(self) -> None:
        """Divide each by the root of its 1-norm, which makes ‖K‖₂ ≤ 1 (Pock and Chambolle, 2011)."""
        self._divide_by_roots(abs(self.K).sum(axis=1), abs(self.Kt).sum(axis=1))

    def balance(self) -> float:
        """‖q‖ over the norm of C's limits, or 1: a guess at the size of the multipliers over that of x."""
        costs, limits = np.linalg.norm(self.q), np.linalg.norm(limit_sizes(self.l, self.u, self.h))
        return float(costs / limits) if costs > 0 and limits > 0 else 1.0

    def _divide_by_roots(self, row_sizes: Array, column_sizes: Array) -> None:
        for cone, place in places(self.cones, self.m):
            part = row_sizes[place].reshape(cone.count, cone.size)
            part[:] = part.max(axis=1, keepdims=True)
        rows, columns = (1 / np.sqrt(np.where(sizes > 0, sizes, 1)) for sizes in (row_sizes, column_sizes))
        self.K, self.Kt = _scaled(self.K, rows, columns), _scaled(self.Kt, columns, rows)
        self.P, self.q = _scaled(self.P, columns, columns), self.q * columns
        self.l, self.u, self.h = self.l * rows[: self.m], self.u * rows[: self.m], self.h * rows[self.m :]
        self.lb, self.ub = self.lb / columns, self.ub / columns
        self.rows, self.columns = self.rows * rows, self.columns * columns


def times(M: sparse.csr_array, v: Array) -> Array:
    """A product with K, Kᵀ or P, which is counted."""
    tally.matvecs(M.nnz > 0)
    return M @ v


def limit_sizes(l: Array, u: Array, h: Array) -> Array:
    """The size of each row's larger finite limit, and of each entry of h."""
    return np.append(np.maximum(*(np.where(np.isfinite(each), abs(each), 0) for each in (l, u))), abs(h))


def _scaled(M: Any, rows: Array, columns: Array) -> sparse.csr_array:
    values = M.data * rows.repeat(np.diff(M.indptr)) * columns[M.indices]
    return sparse.csr_array((values, M.indices, M.indptr), shape=M.shape)
