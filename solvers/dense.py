"""Dense products and factorisations.

numpy and SciPy each bring a BLAS, whose idle threads spin and slow the other's. So large dense products go
through SciPy's, as the factorisations and the compiled kernels do.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from formulations.core.solution import Array

from . import tally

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


def prefers_dense(n: int, rows: int, entries: int) -> bool:
    """Whether LAPACK beats a sparse factorisation, for a Hessian of order n with `rows` further rows."""
    return bool(n <= _SMALL_ORDER or entries > _DENSE_SHARE * n * (n + rows))


def cholesky(M: Array, shift: float) -> Solve:
    """Solves with M + shift·I, given M's lower triangle. A shift that is too small is raised; 0 gives NaN."""
    tally.factorisation()
    L = M.copy(order="F")
    L.flat[:: len(M) + 1] += shift
    if lapack.dpotrf(L, lower=True, overwrite_a=True, clean=False)[1]:  # Rounding has left M indefinite.
        return cholesky(M, 100 * shift) if 0 < shift < np.inf else lambda r: r * np.nan
    return lambda r: blas.dtrsv(L, blas.dtrsv(L, r, lower=True), lower=True, trans=True)
