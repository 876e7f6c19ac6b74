"""The linear algebra of objectives: values, Hessians and ADMM's system."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.matrices import dense, symmetric_lu
from formulations.core.solution import Array
from formulations.intersection import LeastSquares, Quadratic
from formulations.intersection.objectives import Objective, hessian

from ... import tally
from ...dense import Solve, cholesky, lower_gram, prefers_dense, times
from .. import _counting


def evaluate(f: Objective, x: Array) -> tuple[float, Array]:
    """f(x) and ∇f(x)."""
    _counting.count(f, "njev", 2)
    if isinstance(f, Quadratic):
        Px = times(f.P, x)
        return float(x @ (Px / 2 + f.q)) + f.r, Px + f.q
    if isinstance(f, LeastSquares) and f.H is not None:
        misfit = times(f.H, x) - f.g
        return float(misfit @ misfit) / 2, times(f.H.T, misfit)
    return _counting.value(f, x), f.gradient(x)


def _nonzeros(M: Any) -> int:
    return M.nnz if sparse.issparse(M) else int(np.count_nonzero(M))


def shifted_inverse(f: LeastSquares | Quadratic, sigma: float) -> Solve:
    """Solves with f's Hessian plus σI. For a wide H, Woodbury's identity gives a smaller system."""
    if isinstance(f, LeastSquares) and isinstance(H := f.H, np.ndarray) and len(H) < H.shape[1]:
        tally.gram(H.T)
        solve = cholesky(lower_gram(H.T), sigma)

        def by_woodbury(r: Array) -> Array:
            tally.matvecs(2)
            return (r - times(H.T, solve(times(H, r)))) / sigma

        return by_woodbury
    return NormalEquations(formed_hessian(f), [], 0).factor(sigma, 0.0)


def formed_hessian(f: LeastSquares | Quadratic) -> Any:
    tally.gram(f.H if isinstance(f, LeastSquares) else None)
    return hessian(f)


class NormalEquations:
    """B + σI + ρKᵀK, where K stacks some matrices and some identities."""

    def __init__(self, B: Any, matrices: list[Any], identities: int) -> None:
        self.B, self.identities = B, identities
        self.gram = self.K = None
        rows = sum(M.shape[0] for M in matrices)
        if not sparse.issparse(B) or prefers_dense(B.shape[0], rows, sum(map(_nonzeros, [B, *matrices]))):
            self.B, self.gram = dense(B), sum(map(lower_gram, matrices))
            tally.gram(*matrices)
        elif matrices:
            self.K = sparse.vstack([sparse.csr_array(K) for K in matrices])

    def factor(self, sigma: float, rho: float) -> Solve:
        n, shift = self.B.shape[0], sigma + rho * self.identities
        if self.gram is not None:
            return cholesky(self.B.T + rho * self.gram, shift)
        if self.K is None and self.B.nnz == np.count_nonzero(self.B.diagonal()):
            diagonal = self.B.diagonal() + shift
            return lambda r: r / diagonal
        tally.factorisation()
        M = self.B + shift * sparse.eye_array(n)
        if self.K is None:
            return symmetric_lu(M).solve
        # One full row would fill KᵀK, but costs the saddle-point form nothing.
        m = self.K.shape[0]
        kkt = sparse.block_array([[M / rho, self.K.T], [self.K, -sparse.eye_array(m)]], format="csc")
        solve = symmetric_lu(kkt).solve
        return lambda r: solve(np.concatenate([r / rho, np.zeros(m)]))[:n]
