"""What can be proved of a symmetric matrix's curvature, by factoring it."""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.matrices import symmetric_lu
from formulations.core.solution import Array
from formulations.core.thresholds import FLAT, PROVED_CURVATURE, STORED_DIGITS, SYMMETRIC
from formulations.core.validation import Matrix

_LARGEST_DENSE = 3_000
"""The largest order at which eigenvalues are computed, only to name one in a message."""


def mirrored(P: Matrix) -> tuple[Matrix, str]:
    """A P that holds one triangle, as OSQP and Clarabel take it, made whole; and which triangle that was."""
    above, below = sparse.triu(P, 1), sparse.tril(P, -1)
    if bool(above.count_nonzero()) == bool(below.count_nonzero()):
        return P, ""
    other = (above + below).T
    whole = validation.matrix("P", P + (other if sparse.issparse(P) else other.toarray()))
    return whole, "upper" if above.count_nonzero() else "lower"


def require_convex(P: Any, *, maximise: bool = False) -> None:
    """Raise InputError unless P is symmetric, and minimising or maximising xᵀPx is a convex problem."""
    size, sign = abs(P).max(), -1 if maximise else 1
    if abs(P - P.T).max() > SYMMETRIC * size:
        validation.symmetric("P", P)
    if size and not exceeds_diagonal(sign * P, -tolerated(P)):
        used, fault = (
            np.flatnonzero(abs(P).sum(axis=0)),
            f"a {'positive' if maximise else 'negative'} eigenvalue",
        )
        if len(used) <= _LARGEST_DENSE:
            values = np.linalg.eigvalsh(validation.array("P", P[used][:, used]))
            fault = f"the eigenvalue {values[-1 if maximise else 0]:.3g}"
        raise InputError(
            f"P has {fault}, so {'its maximisation' if maximise else 'the objective'} is not convex"
        )


def tolerated(P: Any) -> Array:
    """The negative curvature that a convex P may have got from being stored with ten digits."""
    return STORED_DIGITS * abs(P).sum(axis=1) + SYMMETRIC * abs(P).max()


def least_curvature(P: sparse.csr_array) -> Array:
    """A vector d with P ⪰ diag(d). It is −∞ where P is not even nearly convex."""
    d, sums = P.diagonal(), abs(P).sum(axis=1)
    coupled = np.flatnonzero(np.diff(P.indptr) > (d != 0))
    if coupled.size:
        block = P[coupled][:, coupled]
        trials = (each[coupled] for each in (PROVED_CURVATURE * d, -FLAT * sums, -tolerated(P)))
        d[coupled] = next((each for each in trials if exceeds_diagonal(block, each)), -np.inf)
    return d


def exceeds_diagonal(P: Any, d: Array) -> bool:
    """Whether P − diag(d) is positive definite."""
    M = sparse.csc_array(P) - sparse.diags_array(d, format="csc")
    try:
        if M.nnz > 0.1 * M.shape[0] ** 2:
            linalg.cholesky(M.toarray(), check_finite=False)
            return True
        LU = symmetric_lu(M)
    except (RuntimeError, linalg.LinAlgError):
        return False
    return bool((LU.perm_r == LU.perm_c).all() and (LU.U.diagonal() > 0).all())
