"""A quadratic programme for OSQP and Clarabel, called directly: on a small one, cvxpy outweighs them."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.backends import clarabel as clarabel_backend
from formulations.backends.osqp import Form, method
from formulations.errors import CannotRun
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.programme import clarabel_needs_presolve, programme, require_quadratic


def build(problem: Intersection, *, for_clarabel: bool = False) -> Form:
    """Data that are already a QP are passed as they are, since both solvers equilibrate them."""
    P, q, A, l, u = problem.P, problem.q, problem.A, problem.l, problem.u
    if q is not None and l is not None and u is not None and problem.lam is None and problem.domain is None:
        return Form(_upper(P), q, _columns(A), l, u, np.asarray)
    require_quadratic(problem)
    conic = programme(problem)
    if any(block.cone not in ("zero", "nonnegative") for block in conic.blocks):
        raise CannotRun(
            "This method takes only quadratic programmes, but a curved set, or the distance to a set other "
            "than a slab, needs a cone. Try cvxpy-clarabel or cvxpy-scs."
        )
    F, g = conic.joined("nonnegative")
    presolve = for_clarabel and clarabel_needs_presolve(problem)
    E, e = conic.independent_equations()[1:] if presolve else conic.joined("zero")
    A, l, u = sparse.vstack([E, F]), -np.append(e, g), np.append(-e, np.full(len(g), np.inf))
    width = len(conic.c)
    if for_clarabel and isinstance(problem.f, LeastSquares) and problem.f.H is not None:
        # Clarabel breaks down on a singular HᵀH, so the residuals Rz − d become variables. OSQP prefers HᵀH.
        R, d = conic.squares()
        A = sparse.block_array([[A, None], [R, -sparse.eye_array(len(d))]])
        l, u, q = np.append(l, d), np.append(u, d), np.append(conic.c, 0 * d)
        P = sparse.diags_array(np.repeat([0.0, 1.0], [width, len(d)]))
    else:
        P, linear, _ = conic.quadratic()
        q = linear + conic.c
    return Form(_upper(P), q, _columns(A), l, u, lambda z: (conic.X @ z[:width]).reshape(problem.shape))


def build_one_sided(problem: Intersection) -> clarabel_backend.Form:
    """Clarabel takes the equations first, and then a row for each other finite limit."""
    P, q, A, l, u, decode = build(problem, for_clarabel=True)
    fixed = l == u
    groups = [np.flatnonzero(each) for each in (fixed, ~fixed & (u < np.inf), ~fixed & (l > -np.inf))]
    G, h = A[np.concatenate(groups)], np.concatenate([u[groups[0]], u[groups[1]], -l[groups[2]]])
    G.data[G.indices >= len(h) - len(groups[2])] *= -1
    G.sort_indices()
    return clarabel_backend.Form(P, q, G, h, len(groups[0]), decode)


osqp = method(build)
clarabel = clarabel_backend.method(build_one_sided)


def _columns(M: Any) -> sparse.csc_matrix:
    """By way of a mask, a dense matrix converts several times as fast."""
    if sparse.issparse(M):
        return sparse.csc_matrix(M)
    used = M.T != 0
    starts = np.append(0, used.sum(axis=1).cumsum())
    return sparse.csc_matrix((M.T[used], used.nonzero()[1], starts), shape=M.shape)


def _upper(P: Any) -> sparse.csc_matrix:
    """As `sparse.triu`, without its conversions."""
    if not sparse.issparse(P):
        return _columns(np.triu(P))
    P = P.tocsc()
    kept = P.indices <= np.arange(P.shape[0]).repeat(np.diff(P.indptr))
    starts = np.append(0, kept.cumsum())[P.indptr]
    upper = sparse.csc_matrix((P.data[kept], P.indices[kept], starts), shape=P.shape)
    upper.sort_indices()
    return upper
