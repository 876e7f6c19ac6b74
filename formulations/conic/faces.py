"""Replaces a cone by linear rows where fixed variables hold it to a flat face.

t ≤ √x with x fixed at 0 has an infinite slope, and so no multiplier. t = 0 says the same, and has one.
"""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.check import exact
from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array


def reduced(problem: Conic) -> Conic:
    """The same feasible set. One face can fix a variable that leads to the next, as in a tower of roots."""
    rows = problem.rows
    while rows.cones and (fewer := _without_faces(rows)) is not None:
        rows = fewer
    return problem if rows is problem.rows else Conic.from_rows(problem.P, problem.q, problem.r, rows)


def _without_faces(rows: Rows) -> Rows | None:
    """None if no cone is on a face."""
    zero = _forced_to_zero(rows)
    fixed, values = rows.fixed | zero, np.where(rows.fixed, rows.box[0], 0)
    M = sparse.hstack([rows.A, sparse.csr_array(rows.b[:, None])], format="csr")  # Coefficients and limit.
    equations = [
        M[: rows.equations],
        sparse.eye_array(M.shape[1], format="csr")[np.flatnonzero(zero & ~rows.fixed)],
    ]
    inequalities, kept, cones = [M[rows.equations : rows.linear]], [], []
    for cone, _, index in rows.by_cone(np.arange(len(rows.b))):
        curved = np.ones(cone.count, bool)
        for vanishing, zeros, signs in cone.faces():
            on_face = curved & _vanishes(_combined(M, index, vanishing), fixed, values)
            equations.append(_combined(M, index[on_face], zeros))
            inequalities.append(_combined(M, index[on_face], signs))
            curved &= ~on_face
        kept.append(M[index[curved].ravel()])
        cones += [cone.only(curved)] if curved.any() else []
    if sum(part.shape[0] for part in kept) == len(rows.b) - rows.linear:
        return None
    whole = sparse.vstack([*equations, *inequalities, *kept], format="csr")
    whole.eliminate_zeros()
    counts = [sum(part.shape[0] for part in parts) for parts in (equations, inequalities)]
    return Rows(whole[:, :-1], whole[:, [-1]].toarray().ravel(), counts[0], counts[1], cones)


def _vanishes(M: sparse.csr_array, fixed: np.ndarray, values: Array) -> np.ndarray:
    """Which rows are exactly 0 wherever the fixed variables have their values."""
    A, b = M[:, :-1], M[:, [-1]].toarray().ravel()
    zero = abs(A) @ ~fixed == 0
    zero[zero] = exact.slack(A[zero], b[zero], values) == 0
    return zero


def _combined(M: sparse.csr_array, index: np.ndarray, weights: Any) -> sparse.csr_array:
    """These combinations of each cone's rows, which `index` lists."""
    return sparse.csr_array(sparse.kron(sparse.eye_array(len(index)), weights) @ M[index.ravel()])


def _forced_to_zero(rows: Rows) -> np.ndarray:
    """The variables in a sum of nonnegative terms that may not exceed 0, as on a link of no capacity."""
    lower, upper = rows.box
    A = sparse.vstack([rows.A[: rows.linear], -rows.A[: rows.equations]], format="csr")
    limits = np.append(rows.b[: rows.linear], rows.b[: rows.equations])
    may_be_negative = (A > 0).astype(float) @ (lower < 0) + (A < 0).astype(float) @ (upper > 0)
    return abs(A).T @ ((limits == 0) & (may_be_negative == 0)) > 0
