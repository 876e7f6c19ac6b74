"""Solves a tall problem from G = AᵀA, so that no step depends on the number of rows.

G has the square of A's condition number, so the gap is always measured on A itself.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np
from scipy.linalg import blas, lapack

from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso

from ... import tally
from ...compilation import Indices
from ...driver import Steps
from .certificate import Certificate
from .newton import newton
from .passes import Passes
from .pivots import pivot
from .rounds import descent_rounds
from .warm_start import warm_start

Residuals = Callable[[Array], tuple[Array, Array]]
"""x ↦ (r = b − Ax, z = Aᵀr), all transposed."""

_MOST_COLUMNS = 1000
"""Factorising G costs n³/6, however few columns the support has."""


def is_tall(problem: GroupLasso) -> bool:
    """Whether G is much smaller than a dense A, and quick to factorise."""
    return 2 * problem.n <= problem.m and problem.n <= _MOST_COLUMNS


def gram_rounds(
    problem: GroupLasso, tol: float, G: Array, z: Array, residuals: Residuals, best: Certificate
) -> Steps:
    """Steps from x = 0, where z = Aᵀb, transposed."""
    return (_pivoted if problem.l == 1 else _compressed)(problem, tol, G, z, residuals, best)


def _pivoted(
    problem: GroupLasso, tol: float, G: Array, z: Array, residuals: Residuals, best: Certificate
) -> Steps:
    """The active-set method on all the columns. Any round after the first corrects rounding errors."""
    mu = float(problem.mu)
    x, R, S, k = warm_start(G, z[0], mu)
    z = z - tally.product(G, x)
    while True:
        gap = best.gap
        k, steps, work = pivot(G, R, S, k, x, z[0], mu, tol)
        tally.multiplied(work)
        r, z = residuals(x[None])
        best.update(x[None], r, r, z)
        yield best.step(steps)
        if not best.gap < gap:
            return


def _compressed(
    problem: GroupLasso, tol: float, G: Array, z: Array, residuals: Residuals, best: Certificate
) -> Steps:
    """Descent and Newton's method on the problem with R and c in place of A and b, where RᵀR = G, Rᵀc = Aᵀb.

    It has at most n rows, and its objective is lower by the constant (‖b‖² − ‖c‖²)/2. A dual point c − Rw of
    it gives the dual point b − Aw, with the same constraints and the same absolute gap.
    """
    R, basis = _square_root(G)
    c = np.ascontiguousarray(blas.dtrsm(1.0, R[:, basis], z[:, basis].T, trans_a=True))
    constant = max(float(np.vdot(problem.b, problem.b) - np.vdot(c, c)) / 2, 0.0)
    small = GroupLasso(R, c, problem.mu, problem.x0, None)
    inner, passes = Certificate(small), Passes(R, c, 1)
    scores, _ = inner.update(np.zeros(z.shape), c.T.copy(), c.T.copy(), z)
    for step in chain(descent_rounds(small, tol, passes, z, scores, inner), newton(small, inner)):
        objective = inner.objective + constant
        yield best.step(step.iterations)._replace(x=inner.x if objective < best.objective else best.x)
        if inner.gap * inner.objective <= tol / 2 * objective:  # Half is left for the rounding errors of G.
            break
    x, w = inner.x.T.copy(), np.zeros(z.shape)
    w[:, basis] = blas.dtrsm(1.0, R[:, basis], c - inner.y).T
    best.update(x, residuals(x)[0], *residuals(w))
    yield best.step(0)


def _square_root(G: Array) -> tuple[Array, Indices]:
    """R with RᵀR = G and as many rows as G has rank, and the `basis` for which R[:, basis] is triangular."""
    lengths = np.sqrt(G.diagonal())
    lengths[lengths == 0] = 1.0
    # With columns of length 1, a short one is not mistaken for a dependent one.
    tally.factorisation()
    U, order, rank, _ = lapack.dpstrf(G / lengths / lengths[:, None])
    R = np.empty((rank, len(G)))
    R[:, order - 1] = np.triu(U[:rank])
    return R * lengths, order[:rank] - 1
