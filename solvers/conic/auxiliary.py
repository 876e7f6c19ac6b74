"""Two LPs that always have an optimum, and whose solutions show why a given LP or QP has none."""

import numpy as np
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core.solution import Array


def least_violation(problem: Conic, weights: Array) -> Conic:
    """The LP that minimises the rows' weighted violations. It gives a feasible point, or else a ray as y."""
    m, n = problem.A.shape
    above, below = np.flatnonzero(problem.u < np.inf), np.flatnonzero(problem.l > -np.inf)
    rows = np.append(above, below).astype(problem.A.indices.dtype)
    signs = np.repeat([-1.0, 1.0], [len(above), len(below)])
    slacks = sparse.csr_array(
        (signs / weights[rows], (rows, np.arange(len(rows), dtype=rows.dtype))), shape=(m, len(rows))
    )
    return Conic.of(
        np.append(np.zeros(n), np.ones(len(rows))),
        A=sparse.hstack([problem.A, slacks], format="csr"),
        l=problem.l,
        u=problem.u,
        lb=np.append(problem.lb, np.zeros(len(rows))),
        ub=np.append(problem.ub, np.full(len(rows), np.inf)),
    )


def steepest_descent(problem: Conic, scales: Array) -> Conic:
    """The LP that minimises qᵀd over the directions with |d| ≤ scales and Pd = 0 that nothing stops."""
    flat = problem.P[np.diff(problem.P.indptr) > 0]
    l, u = (
        np.append(np.where(np.isinf(side), side, 0), np.zeros(flat.shape[0]))
        for side in (problem.l, problem.u)
    )
    lb, ub = -scales * np.isinf(problem.lb), scales * np.isinf(problem.ub)
    return Conic.of(problem.q, A=sparse.vstack([problem.A, flat], format="csr"), l=l, u=u, lb=lb, ub=ub)
