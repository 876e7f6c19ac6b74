"""What can be proved of a symmetric matrix's curvature, by factoring it."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from formulations.solution import Array

ROUNDING = 1e-13
"""Negative curvature up to this share of a row's entries cannot be told from 0."""


def tolerated(P: Any) -> Array:
    """The negative curvature that a convex P may have got from being stored with ten digits."""
    return 1e-9 * abs(P).sum(axis=1) + 1e-14 * abs(P).max()


def least_curvature(P: sparse.csr_array) -> Array:
    """A vector d with P ⪰ diag(d). It is −∞ where P is not even nearly convex."""
    d, sums = P.diagonal(), abs(P).sum(axis=1)
    coupled = np.flatnonzero(np.diff(P.indptr) > (d != 0))
    if coupled.size:
        block = P[coupled][:, coupled]
        # The dual residual is tiny and enters a bound squared, so a millionth of the diagonal is enough.
        trials = (each[coupled] for each in (1e-6 * d, -ROUNDING * sums, -tolerated(P)))
        d[coupled] = next((each for each in trials if exceeds_diagonal(block, each)), -np.inf)
    return d


def exceeds_diagonal(P: Any, d: Array) -> bool:
    """Whether P − diag(d) is positive definite."""
    M = sparse.csc_array(P) - sparse.diags_array(d, format="csc")
    try:
        if M.nnz > 0.1 * M.shape[0] ** 2:
            linalg.cholesky(M.toarray(), check_finite=False)
            return True
        LU = splu(M, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except (RuntimeError, linalg.LinAlgError):
        return False
    return bool((LU.perm_r == LU.perm_c).all() and (LU.U.diagonal() > 0).all())
