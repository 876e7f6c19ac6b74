"""A factor R with RᵀR = P, by which a quadratic objective becomes a cone. A sparse P gets a sparse R."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from formulations.conic.curvature import tolerated
from formulations.core.errors import CannotRun
from formulations.core.matrices import symmetric_lu
from formulations.core.thresholds import FLAT

_DENSE = 0.1
"""A matrix with a larger share of nonzeros is factored as a dense one."""
_NEGLIGIBLE = 100 * FLAT
"""The share of P's diagonal that a factor may leave out."""


def factor(P: sparse.csr_array) -> sparse.csr_array:
    """P is positive semidefinite, and may be singular."""
    used = np.flatnonzero(np.diff(P.indptr))
    block, pick = P[used][:, used], sparse.eye_array(P.shape[0], format="csr")[used]
    R = _pivoted(block.toarray()) if block.nnz > _DENSE * len(used) ** 2 else None
    # SuperLU cannot pass a zero pivot, so a singular P gets a diagonal of the size of its rounding errors.
    for shift in (np.zeros(len(used)), FLAT * block.diagonal(), tolerated(block)):
        R = _cholesky(block, shift) if R is None else R
    if R is None:
        raise CannotRun("The solver needs a factor of P, but P is not positive semidefinite.")
    return sparse.csr_array(R @ pick)


def _pivoted(P: np.ndarray) -> sparse.csr_array | None:
    """With as many rows as P's rank, by Cholesky's method with pivoting. None if P is slightly indefinite."""
    if not (P.diagonal() > 0).all():
        return None
    root = np.sqrt(P.diagonal())
    scaled = P / np.outer(root, root)
    U, order, rank, _ = lapack.dpstrf(scaled)
    R = np.triu(U[:rank])[:, np.argsort(order)]
    left = order[rank:] - 1
    remainder = scaled[np.ix_(left, left)] - R[:, left].T @ R[:, left]
    return sparse.csr_array(R * root) if np.abs(remainder).max(initial=0) <= _NEGLIGIBLE else None


def _cholesky(P: Any, shift: np.ndarray) -> sparse.csr_array | None:
    """The factor of P + diag(shift), in an order that keeps it sparse. None if a pivot is not positive."""
    M = sparse.csc_array(P + sparse.diags_array(shift))
    try:
        LU = symmetric_lu(M)
    except RuntimeError:
        return None
    pivots = LU.U.diagonal()
    if not ((LU.perm_r == LU.perm_c).all() and (pivots > 0).all()):
        return None
    R = sparse.csr_array(sparse.diags_array(pivots**-0.5) @ LU.U[:, LU.perm_c])
    # A row that owes itself to the shift or to rounding would give P curvature where it has none.
    matters = R.data**2 > _NEGLIGIBLE * M.diagonal()[R.indices]
    return R[np.logical_or.reduceat(matters, R.indptr[:-1])]
