"""An LP or QP for PIQP, which takes equations, two-sided inequalities and bounds. It has no time limit."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from formulations.backends import piqp as backend
from formulations.backends._run import Run
from formulations.clock import off_the_clock
from formulations.conic.outside._parts import (
    CROSSED_LIMITS,
    Bounds,
    ChosenRows,
    limits_cross,
    require_no_cones,
    upper_triangle,
)
from formulations.conic.problem import Conic
from formulations.solution import Array, Solution

_DENSE_SHARE = 1 / 4
"""The dense solver is used if at least this share of the entries of P and the rows, together, is not 0."""


def solve(problem: Conic, *, tol: float | None = 1e-6, threads: int = 0, **native: Any) -> Solution:
    run = Run(tol, math.inf, threads, native)
    require_no_cones(problem, "PIQP")
    if limits_cross(problem):
        return CROSSED_LIMITS
    with off_the_clock():
        form = build(problem)
    return backend.solve(form, run)


def build(problem: Conic) -> backend.Form:
    bounds, n = Bounds(problem), len(problem.q)
    rows = bounds.rows
    l, u = problem.l[rows], problem.u[rows]
    equal = l == u
    entries = problem.P.nnz + np.diff(problem.A.indptr)[rows].sum()
    if entries >= _DENSE_SHARE * n * (n + len(rows)):
        P, whole = problem.P.toarray().T, _dense_rows(problem.A, rows)
        A, G = np.asfortranarray(whole[equal]), np.asfortranarray(whole[~equal])
    else:
        P = upper_triangle(problem.P)
        A, G = ChosenRows(problem, rows[equal]).matrix(), ChosenRows(problem, rows[~equal]).matrix()

    def multipliers(y: Array) -> Array:
        order = np.concatenate([np.flatnonzero(equal), np.flatnonzero(~equal), len(rows) + np.arange(n)])
        return bounds.multipliers(y[np.argsort(order)])

    return backend.Form(P, problem.q, A, u[equal], G, l[~equal], u[~equal], bounds.lb, bounds.ub, multipliers)


def _dense_rows(A: sparse.csr_array, rows: np.ndarray) -> Array:
    """Slicing a sparse matrix is slow, so it is done first only if that saves much memory."""
    return A.toarray()[rows] if A.shape[0] <= len(rows) + 2 * A.shape[1] else A[rows].toarray()
