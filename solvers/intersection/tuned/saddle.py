"""The interior-point method's linear system."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from formulations.solution import Array
from solvers.intersection.tuned.compiled import Indices, Offsets, kernel
from solvers.intersection.tuned.entries import Entries, group
from solvers.intersection.tuned.ldl import LDL
from solvers.intersection.tuned.systems import Solve, lower_gram, times

_SHIFT = 1e-12
"""Added to the diagonal, so that dependent rows and flat directions do no harm."""
_DIAGONAL_SHIFT = 1e-8
"""Diagonal pivots need more."""


class Saddle:
    """[P Gᵀ; G −D] for a changing diagonal D ≥ 0. It is factored with a shift, which refinement undoes."""

    def __init__(self, P: Entries, G: Entries, n: int, m: int) -> None:
        self.P, self.G, self.n, self.m = P, G, n, m
        low = P.i > P.j
        i, j, v = (np.concatenate([p[low], g]) for p, g in zip(P, (G.i + n, G.j, G.v), strict=True))
        starts, by_row = group(i, n + m)
        self.below = starts, j[by_row].astype(np.uint32), v[by_row]
        self.plain = P.diagonal(n + m)
        """The diagonal when D = 0."""
        self.signs = np.ones(n + m)
        self.signs[n:] = -1
        self.full = n <= 100 or len(P.v) + len(G.v) > 0.05 * n * (n + m)
        self.ldl = None if self.full and len(v) > 2000 else LDL(Entries(i, j, v), n + m)

    def product(self, u: Array) -> Array:
        """With D = 0."""
        return _product(*self.below, self.plain, u)

    def factor(self, added: Array) -> None:
        """`added` holds what is added to P's diagonal, and then −D."""
        self.added, self.diagonal = added, self.plain + added
        if self.ldl is None:
            self.rough = self._dense() if self.full else self._sparse()
        else:
            self.ldl.factor(self.diagonal + _DIAGONAL_SHIFT * self.signs)
            self.rough = self.ldl.solve

    def solve(self, r: Array) -> Array:
        """Diagonal pivots give the least fill, so they serve until they prove unstable."""
        u = self.rough(r)
        left, error = _residual(*self.below, self.diagonal, u, r)
        for _ in range(8):
            if error <= 1e-20:
                break
            trial = u + self.rough(left)
            left, lower = _residual(*self.below, self.diagonal, trial, r)
            if not lower < 0.5 * error:
                break
            u, error = trial, lower
        if self.ldl is not None and not error <= 1e-10:
            self.ldl = None
            self.factor(self.added)
            return self.solve(r)
        return u

    def _sparse(self) -> Solve:
        starts, columns, values = self.below
        M = sparse.csr_array((values, columns, starts), shape=(len(self.signs),) * 2)
        M = M + M.T + sparse.diags_array(self.diagonal + _SHIFT * self.signs)
        solve: Solve = splu(M.T, "COLAMD", diag_pivot_thresh=0.01).solve
        return solve

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Indices, Entries]:
        """P; the rows of G that couple variables, and their places; and the entries of the other rows."""
        P, (i, j, v) = np.zeros((self.n, self.n)), self.G
        P[self.P.i, self.P.j] = self.P.v
        wide = np.bincount(i, minlength=self.m) > 1
        G, many = np.zeros((wide.sum(), self.n)), wide[i]
        G[(wide.cumsum() - 1)[i[many]], j[many]] = v[many]
        return P, G, np.flatnonzero(wide), Entries(i[~many], j[~many], v[~many])

    def _dense(self) -> Solve:
        """Bounds, and rows with a large D, are eliminated. That would be unstable for the others, which stay."""
        n, (P, G, wide, (i, j, v)), D = self.n, self._arrays, _SHIFT - self.added[self.n :]
        stays = D[wide] < 1e-4
        kept, gone, W = wide[stays], wide[~stays], 1 / D
        B, W[kept] = G[~stays], 0
        M = np.zeros((n + len(kept),) * 2, order="F")
        M[:n, :n], M[n:, :n] = P.T + lower_gram(B * np.sqrt(W[gone])[:, None]), G[stays]
        M.T.flat[:: len(M) + 1] += np.append(
            self.added[:n] + _SHIFT + np.bincount(j, W[i] * v * v, n), -D[kept]
        )
        factors = lapack.dsytrf(M, lower=True, lwork=64 * len(M), overwrite_a=True)[:2]

        def solve(r: Array) -> Array:
            y = -W * r[n:]
            pull = times(B.T, y[gone]) + np.bincount(j, v * y[i], n)
            u = lapack.dsytrs(*factors, np.concatenate([r[:n] - pull, r[n:][kept]]), lower=True)[0]
            y[gone] += W[gone] * times(B, u[:n])
            y[i] += W[i] * v * u[j]
            y[kept] = u[n:]
            return np.concatenate([u[:n], y])

        return solve


@kernel
def _product(starts: Indices, columns: Offsets, values: Array, diagonal: Array, u: Array) -> Array:
    product = np.zeros(len(u))
    for i in range(len(u)):
        entry, total = u[i], diagonal[i] * u[i]
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            total += values[p] * u[columns[p]]
            product[columns[p]] += values[p] * entry
        product[i] = total
    return product


@kernel
def _residual(
    starts: Indices, columns: Offsets, values: Array, diagonal: Array, u: Array, r: Array
) -> tuple[Array, float]:
    """r − Mu, and the square of its size relative to r."""
    left, error, size = _product(starts, columns, values, diagonal, u), 0.0, 1e-300
    for i in range(len(u)):
        left[i] = r[i] - left[i]
        # Rows that are far from active have a huge D and right side, which must not hide the others' error.
        weight = 1 / max(-diagonal[i], 1.0)
        error += (weight * left[i]) ** 2
        size += (weight * r[i]) ** 2
    return left, error / size
