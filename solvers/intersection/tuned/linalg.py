"""The linear algebra: products, Hessians, dense factorisations and ADMM's system.

numpy and SciPy each bring a BLAS, whose idle threads spin and slow the other's. So large dense products go
through SciPy's, as the factorisations and the compiled kernels do.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from formulations.intersection import LeastSquares, Quadratic
from formulations.intersection.objectives import Objective, hessian
from formulations.solution import Array

Solve = Callable[[Array], Array]

_SMALL_ORDER, _DENSE_SHARE = 100, 0.05
"""A system is factored as dense up to this order, or if more than this share of its entries is not 0."""


def times(M: Any, x: Array) -> Array:
    """Mx."""
    if not isinstance(M, np.ndarray) or not M.size:
        return M @ x
    return blas.dgemv(1.0, M, x) if M.flags.f_contiguous else blas.dgemv(1.0, M.T, x, trans=True)


def lower_gram(M: Any) -> Array:
    """An array in Fortran's order whose lower triangle is that of MᵀM."""
    if not isinstance(M, np.ndarray):
        return (M.T @ M).toarray(order="F")
    if not M.size:
        return np.zeros((M.shape[1],) * 2, order="F")
    if M.flags.f_contiguous:
        return blas.dsyrk(1.0, M, trans=True, lower=True)
    return blas.dsyrk(1.0, M.T, lower=True)


def evaluate(f: Objective, x: Array) -> tuple[float, Array]:
    """f(x) and ∇f(x)."""
    if isinstance(f, Quadratic):
        Px = times(f.P, x)
        return float(x @ (Px / 2 + f.q)) + f.r, Px + f.q
    if isinstance(f, LeastSquares) and f.H is not None:
        misfit = times(f.H, x) - f.g
        return float(misfit @ misfit) / 2, times(f.H.T, misfit)
    return f.value(x), f.gradient(x)


def _dense(M: Any) -> Array:
    return M.toarray() if sparse.issparse(M) else M


def prefers_dense(n: int, rows: int, entries: int) -> bool:
    """Whether LAPACK beats a sparse factorisation, for a Hessian of order n with `rows` further rows."""
    return bool(n <= _SMALL_ORDER or entries > _DENSE_SHARE * n * (n + rows))


def _nonzeros(M: Any) -> int:
    return M.nnz if sparse.issparse(M) else int(np.count_nonzero(M))


def _quasidefinite(M: Any) -> Solve:
    """Any symmetric order of pivots exists for such a matrix (Vanderbei, 1995), so take the sparsest."""
    return splu(M, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}).solve


def shifted_inverse(f: LeastSquares | Quadratic, sigma: float) -> Solve:
    """Solves with f's Hessian plus σI. For a wide H, Woodbury's identity gives a smaller system."""
    if isinstance(f, LeastSquares) and isinstance(H := f.H, np.ndarray) and len(H) < H.shape[1]:
        solve = cholesky(lower_gram(H.T), sigma)
        return lambda r: (r - times(H.T, solve(times(H, r)))) / sigma
    return NormalEquations(hessian(f), [], 0).factor(sigma, 0.0)


def symmetric_solver(M: Array) -> Solve:
    """By Bunch and Kaufman's pivots, which overwrite M. Only its lower triangle is read."""
    factors = lapack.dsytrf(M, lower=True, lwork=64 * len(M), overwrite_a=True)[:2]
    return lambda r: lapack.dsytrs(*factors, r, lower=True)[0]


def cholesky(M: Array, shift: float) -> Solve:
    """Solves with M + shift·I, given M's lower triangle. A shift that is too small is raised; 0 gives NaN."""
    L = M.copy(order="F")
    L.flat[:: len(M) + 1] += shift
    if lapack.dpotrf(L, lower=True, overwrite_a=True, clean=False)[1]:  # Rounding has left M indefinite.
        return cholesky(M, 100 * shift) if 0 < shift < np.inf else lambda r: r * np.nan
    return lambda r: blas.dtrsv(L, blas.dtrsv(L, r, lower=True), lower=True, trans=True)


class NormalEquations:
    """B + σI + ρKᵀK, where K stacks some matrices and some identities."""

    def __init__(self, B: Any, matrices: list[Any], identities: int) -> None:
        self.B, self.identities = B, identities
        self.gram = self.K = None
        rows = sum(M.shape[0] for M in matrices)
        if not sparse.issparse(B) or prefers_dense(B.shape[0], rows, sum(map(_nonzeros, [B, *matrices]))):
            self.B, self.gram = _dense(B), sum(map(lower_gram, matrices))
        elif matrices:
            self.K = sparse.vstack([sparse.csr_array(K) for K in matrices])

    def factor(self, sigma: float, rho: float) -> Solve:
        n, shift = self.B.shape[0], sigma + rho * self.identities
        if self.gram is not None:
            return cholesky(self.B.T + rho * self.gram, shift)
        if self.K is None and self.B.nnz == np.count_nonzero(self.B.diagonal()):
            diagonal = self.B.diagonal() + shift
            return lambda r: r / diagonal
        M = self.B + shift * sparse.eye_array(n)
        if self.K is None:
            return _quasidefinite(M.tocsc())
        # One full row would fill KᵀK, but costs the saddle-point form nothing.
        m = self.K.shape[0]
        kkt = sparse.block_array([[M / rho, self.K.T], [self.K, -sparse.eye_array(m)]], format="csc")
        solve = _quasidefinite(kkt)
        return lambda r: solve(np.concatenate([r / rho, np.zeros(m)]))[:n]
