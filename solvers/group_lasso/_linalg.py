"""The set-up that methods need from A: its norm, and a factorisation."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from formulations.core.matrices import dense
from formulations.core.solution import Array
from formulations.core.validation import Matrix

from .. import tally
from ._rows import dot

Solve = Callable[[Array], Array]


def frobenius_squared(A: Matrix) -> float:
    entries = A if isinstance(A, np.ndarray) else A.data
    return dot(entries, entries)


def lipschitz(A: Matrix) -> float:
    """L = ‖A‖₂², by a few Lanczos steps, and rounded up by their tolerance."""
    B = _wide(A)
    Bt, size, tol = B.T, B.shape[0], 1e-2
    if size <= 32:
        return float(np.linalg.eigvalsh(dense(tally.product(B, Bt)))[-1])
    scale = frobenius_squared(A)  # ARPACK's tolerance turns absolute for tiny eigenvalues.
    gram = LinearOperator(
        (size, size), matvec=lambda z: tally.product(B, tally.product(Bt, z)) / scale, dtype=float
    )
    start = np.random.default_rng(0).standard_normal(size)
    return float(eigsh(gram, k=1, v0=start, tol=tol, return_eigenvectors=False)[0]) * scale * (1 + tol)


def shifted_solver(A: Matrix) -> Callable[[float], Solve]:
    """σ ↦ (q ↦ (I + σAAᵀ)⁻¹q). A tall A factorises I + σAᵀA instead, by Woodbury's identity."""
    B = _wide(A)
    gram, size = tally.product(B, B.T), B.shape[0]
    if size <= 4_000:  # Fill-in makes a sparse factor the slower one, until memory counts.
        gram = dense(gram)

    def factorise(sigma: float) -> Solve:
        tally.factorisation()
        if sparse.issparse(gram):
            solve = splu(sparse.csc_array(sparse.eye_array(size) + sigma * gram), "MMD_AT_PLUS_A").solve
        else:
            factor = linalg.cho_factor(np.eye(size) + sigma * gram, check_finite=False)
            solve = partial(linalg.cho_solve, factor, check_finite=False)
        return solve if B is A else lambda q: q - sigma * tally.product(A, solve(tally.product(B, q)))

    return factorise


def _wide(A: Matrix) -> Matrix:
    return A if A.shape[0] <= A.shape[1] else A.T
