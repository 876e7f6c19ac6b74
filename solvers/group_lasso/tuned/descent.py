"""Block coordinate descent on a working set, with Anderson extrapolation (Bertrand and Massias, 2021).

With g_i = ‖a_i‖² and r = b − Ax, a sweep sets each row in turn to its minimiser:

    w = g_i x_i + a_iᵀr,    x_i ← (1 − μ/‖w‖)₊ w / g_i
"""

import numpy as np
from scipy.linalg.lapack import dposv

from formulations.solution import Array
from solvers.group_lasso.tuned.certificate import row_norms
from solvers.group_lasso.tuned.kernels import sweeps
from solvers.group_lasso.tuned.working_set import WorkingSet

_MEMORY = 6
"""Sweeps between extrapolations."""


def descend(
    working: WorkingSet, r: Array, z: Array, mu: float, accuracy: float, limit: float
) -> tuple[int, bool]:
    """Improve `working.x`, where z = Aᵀr, until no row moves its own gradient by more than `accuracy`·μ.

    Returns the number of sweeps, and whether they settled before passing `limit`.
    """
    gram, matrix = working.gram is not None, working.compressed()
    v = z[working.index].T if gram else r.T
    X, V = np.empty((_MEMORY + 1, *working.x.shape)), np.empty((_MEMORY + 1, *v.shape))
    X[0], V[0] = working.x, v
    count = 0
    while True:
        made, moved = sweeps(*matrix, gram, working.g, mu, accuracy * mu, X, V)
        count += made
        if moved <= accuracy * mu or count >= limit:
            working.x = X[made].copy()
            return count, moved <= accuracy * mu
        X[0], V[0] = _extrapolate(X, V, gram, mu)


def _extrapolate(X: Array, V: Array, gram: bool, mu: float) -> tuple[Array, Array]:
    """The affine combination of the iterates whose steps cancel best, if it is better than the last."""
    x, v = X[-1], V[-1]
    U = (X[1:] - X[:-1]).reshape(_MEMORY, -1)
    _, c, singular = dposv(U @ U.T, np.ones(_MEMORY))
    if singular:
        return x, v
    c = c[:-1] / c.sum()
    dx = (c @ (X[1:-1] - x).reshape(len(c), -1)).reshape(x.shape)
    dv = (c @ (V[1:-1] - v).reshape(len(c), -1)).reshape(v.shape)
    change = np.vdot(-dx.T if gram else dv, v + dv / 2) + mu * (row_norms(x + dx) - row_norms(x)).sum()
    return (x + dx, v + dv) if change < 0 else (x, v)
