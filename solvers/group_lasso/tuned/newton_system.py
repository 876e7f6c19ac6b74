"""The linear system of a Newton step on φ.

Near v, row i of x⁺ has the Jacobian c_i I + e_i u_iᵀu_i, where u_i is the unit row along v_i. So the
step d (m×l) solves

    d + Σ_i a_i a_iᵀ d (c_i I + e_i u_iᵀu_i) = h

over the k rows of the support. That is K = I + A diag(c) Aᵀ on each column of d, plus a term of rank k.
By Woodbury's identity, nothing larger than k×k is factorised, though there are ml unknowns:

    (diag(1/e) + AᵀK⁻¹A ∘ uuᵀ) α = (⟨a_iᵀK⁻¹h, u_i⟩)_i,    d = K⁻¹(h − A diag(α) u)
"""

from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from formulations.solution import Array
from formulations.validation import Matrix
from solvers.group_lasso.tuned.certificate import row_dots, row_norms

_LARGEST = 5200
"""The largest order that is factorised. Beyond it, conjugate gradients need no matrix."""


class Linearisation:
    """x⁺ and its Jacobian at v, on the support of x⁺."""

    def __init__(self, A: Matrix, v: Array, sigma: Array, mu: float) -> None:
        norms = row_norms(v)
        self.support = J = np.flatnonzero(norms > mu)
        self._A = A.take(J, axis=1) if isinstance(A, np.ndarray) else A[:, J]
        self._u = v[J] / norms[J, None]
        self._c, self._e = sigma[J] * (norms[J] - mu) / norms[J], sigma[J] * mu / norms[J]
        self.rows = self._c[:, None] * v[J]
        """x⁺[support]."""
        self.image = self._A @ self.rows
        """Ax⁺."""

    def derivative(self, dv: Array) -> Array:
        """The change in Ax⁺ when v[support] changes by dv."""
        return self._A @ (self._c[:, None] * dv + (self._e * row_dots(dv, self._u))[:, None] * self._u)

    def solve(self, h: Array) -> Array:
        """The step d. Raises LinAlgError if rounding makes the system indefinite."""
        A, c, e, u = self._A, self._c, self._e, self._u
        (m, k), l = A.shape, h.shape[1]
        if k == 0:
            return h
        if (min(m, k) if l == 1 else k) > _LARGEST:
            return self._iterate(h)
        invert = _by_columns if k < m else _by_rows
        if l == 1:
            return invert(A, c + e)[0](h)
        K_inverse, projected = invert(A, c)
        S = projected()
        S *= (u @ u.T).T
        alpha = lapack.dpotrs(_cholesky(S, 1 / e), row_dots(A.T @ K_inverse(h), u), lower=True)[0]
        return K_inverse(h - A @ (alpha[:, None] * u))

    def _iterate(self, h: Array) -> Array:
        """Every iterate of conjugate gradients is a descent direction, so stopping early is safe."""
        At = self._A.T
        system = LinearOperator(
            (h.size, h.size), lambda d: d + self.derivative(At @ d.reshape(h.shape)).ravel(), dtype=float
        )
        return cg(system, h.ravel(), rtol=1e-2, maxiter=300)[0].reshape(h.shape)


def cost(A: Matrix, k: int, l: int) -> float:
    """Roughly, the multiplications that BLAS could do in the time of a Newton step on k columns of A."""
    m = A.shape[0]
    p = min(m, k)
    factors = p * p * (max(m, k) / 2 + p / 6) + (l > 1) * k * k * (p + k / 6 + l) + 6 * p * k * l
    return min(factors, _LARGEST**3) + 4 * A.size * (l + 4) + 1e7


_Inverse = tuple[Callable[[Array], Array], Callable[[], Array]]
"""h ↦ K⁻¹h, and a function that makes the lower triangle of AᵀK⁻¹A."""


def _by_rows(A: Matrix, c: Array) -> _Inverse:
    """From LLᵀ = K."""
    B = A * np.sqrt(c)
    L = _cholesky(_dense(B @ B.T).T, 1.0)

    def projected() -> Array:
        return blas.dsyrk(1.0, blas.dtrsm(1.0, L, _dense(A), lower=True), trans=True, lower=True)

    return lambda h: lapack.dpotrs(L, h, lower=True)[0], projected


def _by_columns(A: Matrix, c: Array) -> _Inverse:
    """From LLᵀ = M = AᵀA + diag(1/c), with K⁻¹ = I − AM⁻¹Aᵀ."""
    G = _dense(A.T @ A).T
    L = _cholesky(G.copy("F"), 1 / c)

    def projected() -> Array:
        # AᵀK⁻¹A = G − GM⁻¹G, in a form with no cancellation.
        return lapack.dpotrs(L, G, lower=True, overwrite_b=True)[0] / c[:, None]

    return lambda h: h - A @ lapack.dpotrs(L, A.T @ h, lower=True)[0], projected


def _cholesky(M: Array, diagonal: Array | float) -> Array:
    """The lower factor of M + diag(`diagonal`). Overwrites M."""
    np.einsum("ii->i", M)[:] += diagonal
    L, failed = lapack.dpotrf(M, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise LinAlgError
    return L


def _dense(M: Matrix) -> Array:
    return M if isinstance(M, np.ndarray) else M.toarray()
