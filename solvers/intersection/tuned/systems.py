"""The linear algebra: Hessians, the choice of dense or sparse, and ADMM's system."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from formulations.intersection import LeastSquares, Quadratic
from formulations.solution import Array

Solve = Callable[[Array], Array]


def hessian(f: LeastSquares | Quadratic) -> Any:
    if isinstance(f, Quadratic):
        return f.P
    return sparse.eye_array(f.g.size, format="csc") if f.H is None else f.H.T @ f.H


def dense(M: Any) -> Array:
    return M.toarray() if sparse.issparse(M) else M


def prefers_dense(B: Any, matrices: list[Any]) -> bool:
    """Whether a system in B and these rows is small or full enough for LAPACK to beat a sparse LU."""
    n = B.shape[0]
    entries = sum(M.nnz if sparse.issparse(M) else np.count_nonzero(M) for M in (B, *matrices))
    return bool(n <= 100 or entries > 0.05 * n * (n + sum(M.shape[0] for M in matrices)))


def quasidefinite(M: Any) -> Solve:
    """Any symmetric order of pivots exists for such a matrix (Vanderbei, 1995), so take the sparsest."""
    options = {"SymmetricMode": True}
    solve: Solve = splu(M, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).solve
    return solve


class Normal:
    """B + σI + ρKᵀK, where K stacks some matrices and some identities."""

    def __init__(self, B: Any, matrices: list[Any], identities: int) -> None:
        self.B, self.identities = B, identities
        self.gram = self.K = None
        if not sparse.issparse(B) or prefers_dense(B, matrices):
            self.B, self.gram = dense(B), sum(dense(K.T @ K) for K in matrices)
        elif matrices:
            self.K = sparse.vstack([sparse.csr_array(K) for K in matrices])

    def factor(self, sigma: float, rho: float) -> Solve:
        n, shift = self.B.shape[0], sigma + rho * self.identities
        if self.gram is not None:
            M = self.B + rho * self.gram
            M.flat[:: n + 1] += shift
            L, failed = lapack.dpotrf(M.T, lower=True, overwrite_a=True, clean=False)
            if failed:  # Rounding has left B slightly indefinite.
                return self.factor(100 * sigma, rho) if sigma < np.inf else lambda r: r * np.nan
            return lambda r: blas.dtrsv(L, blas.dtrsv(L, r, lower=True), lower=True, trans=True)
        if self.K is None and self.B.nnz == np.count_nonzero(self.B.diagonal()):
            diagonal = self.B.diagonal() + shift
            return lambda r: r / diagonal
        M = self.B + shift * sparse.eye_array(n)
        if self.K is None:
            return quasidefinite(M.tocsc())
        # One full row would fill KᵀK, but costs the saddle-point form nothing.
        m = self.K.shape[0]
        solve = quasidefinite(
            sparse.block_array([[M / rho, self.K.T], [self.K, -sparse.eye_array(m)]], format="csc")
        )
        return lambda r: solve(np.concatenate([r / rho, np.zeros(m)]))[:n]
