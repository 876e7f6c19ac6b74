"""Solves d + Σ_i a_i a_iᵀ d (c_i I + e_i u_iᵀu_i) = h for the m×l matrix d, where u_i is a unit row.

The system has ml unknowns, but it is K = I + A diag(c) Aᵀ on each column of d, plus one rank for each of
the k columns a_i. So by Woodbury's identity no matrix that is factorised is larger than k×k:

    (diag(1/e) + AᵀK⁻¹A ∘ uuᵀ) α = (⟨a_iᵀK⁻¹h, u_i⟩)_i,    d = K⁻¹(h − A diag(α) u)
"""

from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from formulations.solution import Array
from formulations.validation import Matrix
from solvers.group_lasso.tuned.certificate import row_dots

_LARGEST = 5200
"""The largest order that is factorised. Beyond it, conjugate gradients need no matrix."""


def solve(A: Matrix, c: Array, e: Array, u: Array, h: Array) -> Array:
    """Raises LinAlgError if rounding makes the system indefinite."""
    (m, k), l = A.shape, h.shape[1]
    if k == 0:
        return h
    if (min(m, k) if l == 1 else k) > _LARGEST:
        return _iterate(A, c, e, u, h)
    invert = _by_columns if k < m else _by_rows
    if l == 1:
        return invert(A, c + e)[0](h)
    K_inverse, projected = invert(A, c)
    S = projected()
    S *= (u @ u.T).T
    alpha = lapack.dpotrs(_cholesky(S, 1 / e), row_dots(A.T @ K_inverse(h), u), lower=True)[0]
    return K_inverse(h - A @ (alpha[:, None] * u))


def cost(m: int, k: int, l: int) -> float:
    """Roughly, the multiplications of one `solve`."""
    p = min(m, k)
    return p * p * (max(m, k) / 2 + p / 6) + (l > 1) * k * k * (p + k / 6 + l) + 6 * m * k * l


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


def _iterate(A: Matrix, c: Array, e: Array, u: Array, h: Array) -> Array:
    """Every iterate of conjugate gradients is a descent direction, so stopping early is safe."""
    At = A.T

    def apply(d: Array) -> Array:
        z = At @ d.reshape(h.shape)
        return d + (A @ (c[:, None] * z + (e * row_dots(z, u))[:, None] * u)).ravel()

    operator = LinearOperator((h.size, h.size), apply, dtype=float)
    return cg(operator, h.ravel(), rtol=1e-2, maxiter=300)[0].reshape(h.shape)


def _cholesky(M: Array, diagonal: Array | float) -> Array:
    """The lower factor of M + diag(`diagonal`). Overwrites M."""
    np.einsum("ii->i", M)[:] += diagonal
    L, failed = lapack.dpotrf(M, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise LinAlgError
    return L


def _dense(M: Matrix) -> Array:
    return M if isinstance(M, np.ndarray) else M.toarray()
