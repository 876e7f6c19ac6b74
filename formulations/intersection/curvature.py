"""The least value of f + ⟨s, ·⟩ for a quadratic f, from the spectrum of its Hessian."""

from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.intersection.objectives import LeastSquares, Quadratic
from formulations.solution import Array

ROUNDING = 8 * np.finfo(float).eps
_MOST_WORK = 3e10


class Curvature:
    """Orthonormal rows V and values d > 0 with ∇²f ⪰ Vᵀ diag(d) V. Other directions count as flat."""

    def __init__(self, f: LeastSquares | Quadratic, n: int) -> None:
        self._f = f
        self._V, self._d = _spectrum(f, n)
        self.strict = len(self._d) == n

    def flat(self, r: Array) -> Array:
        """The part of r along which f has no curvature."""
        return np.zeros_like(r) if self.strict else r - self._V.T @ (self._V @ r)

    def least(self, x: Array, r: Array) -> float:
        """min f(x + v) + ⟨r − ∇f(x), v⟩ over v, less an allowance for rounding, if r has no flat part."""
        f, along = self._f, self._V @ r
        value, drop = f.value(x), 0.5 * along @ (along / self._d)
        v = np.abs(x) + np.abs(self._V.T @ (along / self._d))
        if isinstance(f, Quadratic):
            error = ROUNDING * (v @ (abs(f.P) @ v + np.abs(f.q)) + abs(f.r))
        else:
            noise = ROUNDING * norm((v if f.H is None else abs(f.H) @ v) + np.abs(f.g))
            error = noise * (np.sqrt(2 * value) + np.sqrt(2 * drop) + noise)
        return float(value - drop - error)


def _spectrum(f: LeastSquares | Quadratic, n: int) -> tuple[Array | sparse.csr_array, Array]:
    identity = sparse.eye_array(n, format="csr")
    M: Any = f.P if isinstance(f, Quadratic) else identity if f.H is None else f.H
    squares = isinstance(f, LeastSquares)
    if ((M != 0).sum(axis=1) <= 1).all():  # The Hessian is diagonal.
        d = (M * M).sum(axis=0) if squares else M.diagonal()
        return identity[d > 0], d[d > 0]
    if M.shape[0] * n * min(M.shape) > _MOST_WORK:
        return identity[:0], np.zeros(0)
    M = M.toarray() if sparse.issparse(M) else M
    if squares:
        _, d, V = np.linalg.svd(M, full_matrices=False)
    else:
        d, columns = np.linalg.eigh(M)
        V = columns.T
    noise = ROUNDING * np.sqrt(max(M.shape)) * d.max()
    kept = d > 10 * noise
    return V[kept], (d[kept] - noise) ** (2 if squares else 1)
