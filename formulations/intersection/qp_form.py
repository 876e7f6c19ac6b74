"""A quadratic programme for solvers that are called directly: on a small one, cvxpy outweighs them."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.backends import clarabel as clarabel_backend
from formulations.backends import highs as highs_backend
from formulations.backends import piqp as piqp_backend
from formulations.backends._run import BoundedQP
from formulations.backends.osqp import Form, method
from formulations.conic.forms import with_bounds
from formulations.errors import CannotRun
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.programme import clarabel_needs_presolve, programme, require_quadratic
from formulations.solution import Array


def build(problem: Intersection) -> Form:
    form = _two_sided(problem)
    return form._replace(P=_upper(form.P), A=_columns(form.A))


def build_one_sided(problem: Intersection) -> clarabel_backend.Form:
    """Clarabel takes the equations first, and then a row for each other finite limit."""
    P, q, A, l, u, decode, decode_dual = _two_sided(problem, for_clarabel=True)
    fixed = l == u
    groups = [np.flatnonzero(each) for each in (fixed, ~fixed & (u < np.inf), ~fixed & (l > -np.inf))]
    index, h = np.concatenate(groups), np.concatenate([u[groups[0]], u[groups[1]], -l[groups[2]]])
    G, signs = _columns(A)[index], np.repeat([1, 1, -1], list(map(len, groups)))
    G.data *= signs[G.indices]
    G.sort_indices()
    counts = len(groups[0]), len(h) - len(groups[0])
    return clarabel_backend.Form(
        _upper(P),
        q,
        G,
        h,
        *counts,
        decode,
        lambda y: decode_dual(np.bincount(index, signs * y, len(l)).astype(float)),
    )


def build_with_bounds(problem: Intersection) -> BoundedQP:
    P, q, A, l, u, decode, decode_dual = _two_sided(problem)
    form = with_bounds(P, q, A.tocsr() if sparse.issparse(A) else A, l, u)
    return form._replace(decode=decode, decode_dual=lambda y: decode_dual(form.decode_dual(y)))


osqp = method(build)
clarabel = clarabel_backend.method(build_one_sided)
piqp = piqp_backend.method(build_with_bounds)
highs = highs_backend.method(build_with_bounds)


def _two_sided(problem: Intersection, *, for_clarabel: bool = False) -> Form:
    """With the whole of P. Data that are already a QP are passed as they are: the solvers scale them."""
    P, q, A, l, u = problem.P, problem.q, problem.A, problem.l, problem.u
    if q is not None and l is not None and u is not None and problem.lam is None and problem.domain is None:
        return Form(P, q, A, l, u, np.asarray, lambda y: y * _row_lengths(problem.A))
    require_quadratic(problem)
    conic = programme(problem)
    if any(block.cone not in ("zero", "nonnegative") for block in conic.blocks):
        raise CannotRun(
            "This method takes only quadratic programmes, but a curved set, or the distance to a set other "
            "than a slab, needs a cone. Try cvxpy-clarabel or cvxpy-scs."
        )
    (E, e), (F, g) = conic.joined("zero"), conic.joined("nonnegative")
    taken = None
    if for_clarabel and clarabel_needs_presolve(problem):
        (_, E, e), taken = conic.independent_equations()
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

    def decode_dual(y: Array) -> Array:
        equations = y[: len(e)] if taken is None else y[: len(e)] @ taken
        return conic.normals(conic.split(-equations, -y[len(e) : len(e) + len(g)]))

    return Form(P, q, A, l, u, conic.decoder.point, decode_dual)


def _row_lengths(A: Any) -> Array:
    """Without making a new sparse matrix, which would take as long as a small solve."""
    if sparse.issparse(A):
        return np.sqrt(np.bincount(A.indices, A.data * A.data, A.shape[0]))
    return np.linalg.norm(A, axis=1)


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
