"""The interior-point method's linear system."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from formulations.solution import Array
from solvers.intersection.tuned.systems import Solve, quasidefinite

_SHIFT = 1e-12
"""Added to the diagonal, so that dependent rows and flat directions do no harm."""
_DIAGONAL_SHIFT = 1e-8
"""An LU with diagonal pivots needs more."""


class Saddle:
    """[P Gᵀ; G −D] for a changing diagonal D ≥ 0. It is factored with a shift, which refinement undoes."""

    def __init__(self, P: Any, G: Any) -> None:
        self.P, self.G, self.n = P, G, P.shape[0]
        self.M = sparse.block_array([[P, G.T], [G, None]], format="csc") if sparse.issparse(G) else None
        self.pivoting = False

    def factor(self, D: Array, shift: float = 0.0) -> None:
        """`shift` is added to P, and is not undone."""
        self.D, self.shift = D, shift
        self.rough = self._dense(D + _SHIFT) if self.M is None else self._sparse(D)

    def solve(self, r: Array) -> Array:
        # Rows that are far from active have a huge D and right side, which must not hide the others' error.
        weights = np.concatenate([np.ones(self.n), 1 / np.maximum(self.D, 1)]) ** 2
        u = self.rough(r)
        left = r - self._product(u)
        error, size = weights @ left**2, weights @ r**2
        for _ in range(8):
            if error <= 1e-20 * size:
                break
            trial = u + self.rough(left)
            left = r - self._product(trial)
            if not weights @ left**2 < 0.5 * error:
                break
            u, error = trial, weights @ left**2
        if self.M is not None and not self.pivoting and not error <= 1e-10 * size:
            self.pivoting = True
            self.factor(self.D, self.shift)
            return self.solve(r)
        return u

    def _product(self, u: Array) -> Array:
        x, y = u[: self.n], u[self.n :]
        if self.M is None:
            return np.concatenate([self.P @ x + self.shift * x + y @ self.G, self.G @ x - self.D * y])
        return self.M @ u + np.concatenate([self.shift * x, -self.D * y])

    def _sparse(self, D: Array) -> Solve:
        """Diagonal pivots give the least fill, so they serve until they prove unstable."""

        def shifted(by: float) -> Any:
            return self.M + sparse.diags_array(np.append(np.full(self.n, self.shift + by), -D - by))

        if not self.pivoting:
            with suppress(RuntimeError):  # Rounding has made a pivot 0.
                return quasidefinite(shifted(_DIAGONAL_SHIFT))
        solve: Solve = splu(shifted(_SHIFT), "COLAMD", diag_pivot_thresh=0.01).solve
        return solve

    def _dense(self, D: Array) -> Solve:
        """Rows with a large D are eliminated. That would be unstable for the others, which LU keeps."""
        n, kept = self.n, D < 1e-4
        W, A = np.where(kept, 0, 1 / D), self.G[kept]
        root = self.G * np.sqrt(W)[:, None]
        M = np.zeros((n + len(A),) * 2)
        M[:n, :n], M[n:, :n], M[:n, n:] = self.P + root.T @ root, A, A.T
        M.flat[:: len(M) + 1] += np.concatenate([np.full(n, self.shift + _SHIFT), -D[kept]])
        LU, pivots, _ = lapack.dgetrf(M.T, overwrite_a=True)

        def solve(r: Array) -> Array:
            u = lapack.dgetrs(LU, pivots, np.concatenate([r[:n] + (W * r[n:]) @ self.G, r[n:][kept]]))[0]
            y = W * (self.G @ u[:n] - r[n:])
            y[kept] = u[n:]
            return np.concatenate([u[:n], y])

        return solve
