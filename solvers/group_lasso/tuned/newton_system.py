"""The linear system of a Newton step on φ.

Near v, row i of x⁺ has the Jacobian c_i I + e_i u_iᵀu_i, where u_i is the unit row along v_i. So the
step d (m×l) solves

    d + Σ_i a_i a_iᵀ d (c_i I + e_i u_iᵀu_i) = h

over the k rows of the support. With B = A diag(√c), that is K = I + BBᵀ on each column of d, plus a term of
rank k. By Woodbury's identity, nothing larger than k×k is factorised, though there are ml unknowns:

    (diag(c/e) + BᵀK⁻¹B ∘ uuᵀ) α = (⟨b_iᵀK⁻¹h, u_i⟩)_i,    d = K⁻¹(h − B diag(α) u)

If l = 1, then uᵀu = 1, and K with c + e in place of c is the whole system.
"""

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from formulations.core.matrices import dense
from formulations.core.solution import Array
from formulations.core.validation import Matrix

from ... import tally
from .._rows import dots, norms

_LARGEST = 5200
"""The largest order that is factorised. Beyond it, conjugate gradients need no matrix."""
_STEP_COST, _PASSES, _READ_COST = 1e7, 4, 4
"""A step's fixed cost; its passes over A; and the cost of reading an entry of A, besides multiplying it."""


class Linearisation:
    """x⁺ and its Jacobian at v, on the support of x⁺."""

    def __init__(self, A: Matrix, v: Array, sigma: Array, mu: float) -> None:
        size = norms(v)
        self.support = J = np.flatnonzero(size > mu)
        self._A = A.take(J, axis=1) if isinstance(A, np.ndarray) else A[:, J]
        self._u = v[J] / size[J, None]
        self._c, self._e = sigma[J] * (size[J] - mu) / size[J], sigma[J] * mu / size[J]
        self.rows = self._c[:, None] * v[J]
        """x⁺[support]."""
        self.image = tally.product(self._A, self.rows)
        """Ax⁺."""

    def derivative(self, dv: Array) -> Array:
        """The change in Ax⁺ when v[support] changes by dv."""
        return tally.product(
            self._A, self._c[:, None] * dv + (self._e * dots(dv, self._u))[:, None] * self._u
        )

    def solve(self, h: Array) -> Array:
        """The step d. Raises LinAlgError if rounding makes the system indefinite.

        It works in place on the support's columns, so no other method may be called after it.
        """
        (m, k), l = self._A.shape, h.shape[1]
        if k == 0:
            return h
        if (min(m, k) if l == 1 else k) > _LARGEST:
            return self._iterate(h)
        c = self._c + self._e if l == 1 else self._c
        B = self._A
        del self._A
        B = np.multiply(B, np.sqrt(c), out=B) if isinstance(B, np.ndarray) else B * np.sqrt(c)
        return (_by_columns if k < m else _by_rows)(B, h, c / self._e, self._u)

    def _iterate(self, h: Array) -> Array:
        """Every iterate of conjugate gradients is a descent direction, so stopping early is safe."""
        At = self._A.T
        system = LinearOperator(
            (h.size, h.size),
            lambda d: d + self.derivative(tally.product(At, d.reshape(h.shape))).ravel(),
            dtype=float,
        )
        return cg(system, h.ravel(), rtol=1e-2, maxiter=300)[0].reshape(h.shape)


def cost(A: Matrix, k: int, l: int) -> float:
    """Roughly, the multiplications that BLAS could do in the time of a Newton step on k columns of A."""
    m = A.shape[0]
    p = min(m, k)
    factors = p * p * (max(m, k) / 2 + p / 6) + (l > 1) * k * k * (p + k / 6 + l) + 6 * p * k * l
    return min(factors, _LARGEST**3) + _PASSES * A.size * (l + _READ_COST) + _STEP_COST


def _by_rows(B: Matrix, h: Array, ratios: Array, u: Array) -> Array:
    """From LLᵀ = K, with W = L⁻¹B in place of B."""
    L = _cholesky(dense(tally.product(B, B.T)).T, 1.0)
    w = blas.dtrsm(1.0, L, h, lower=True)
    if h.shape[1] > 1:
        W = blas.dtrsm(1.0, L, dense(B).T, side=True, lower=True, trans_a=True, overwrite_b=True).T
        w -= W @ _correction(blas.dsyrk(1.0, W.T, lower=True), W.T @ w, ratios, u)
    return blas.dtrsm(1.0, L, w, lower=True, trans_a=True)


def _by_columns(B: Matrix, h: Array, ratios: Array, u: Array) -> Array:
    """From LLᵀ = M = I + BᵀB, with K⁻¹ = I − BM⁻¹Bᵀ and so BᵀK⁻¹ = M⁻¹Bᵀ."""
    G = dense(tally.product(B.T, B)).T
    L = _cholesky(G.copy("F"), 1.0)

    def solve(h: Array) -> Array:
        return lapack.dpotrs(L, tally.product(B.T, h), lower=True)[0]

    if h.shape[1] > 1:
        S = lapack.dpotrs(L, G, lower=True, overwrite_b=True)[0]
        h = h - tally.product(B, _correction(S, solve(h), ratios, u))
    return h - tally.product(B, solve(h))


def _correction(S: Array, projected: Array, ratios: Array, u: Array) -> Array:
    """diag(α)u, from the lower triangle S of BᵀK⁻¹B, which is overwritten, and from BᵀK⁻¹h."""
    for j in range(0, len(u), 64):  # In panels, since all of uuᵀ is as large as S.
        S[j:, j : j + 64] *= (u[j : j + 64] @ u[j:].T).T
    return lapack.dpotrs(_cholesky(S, ratios), dots(projected, u), lower=True)[0][:, None] * u


def _cholesky(M: Array, diagonal: Array | float) -> Array:
    """The lower factor of M + diag(`diagonal`). Overwrites M."""
    np.einsum("ii->i", M)[:] += diagonal
    tally.factorisation()
    L, failed = lapack.dpotrf(M, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise LinAlgError
    return L
