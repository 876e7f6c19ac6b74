"""Group LASSO as (3) or (5) of Sha (2024), on COPT.

Both have the variables x and s, with ‖x[i, :]‖ ≤ s_i, and the penalty μ·1ᵀs. They differ in the loss:

- the residual form minimises ½‖r‖²_F subject to Ax − r = b;
- the Gram form minimises ½(⟨x, AᵀAx⟩ − 2⟨Aᵀb, x⟩ + ‖b‖²_F).

If A is wide, AᵀA is singular and the Gram form's terms nearly cancel, so COPT may stall near 1e-6. It then
gets the residual form, unless the licence admits only the smaller Gram form, as on the published instance.
"""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic import Conic, SecondOrder
from formulations.group_lasso.problem import GroupLasso
from formulations.group_lasso.units import in_natural_units
from formulations.outside.common.steps import Decoder
from formulations.outside.copt import Form, admits, method, require
from formulations.outside.copt import conic as copt


def build(problem: GroupLasso) -> Form:
    """The first variables are the rows of the matrix (s, x), so each cone holds l + 1 consecutive ones."""
    m, n, l = problem.m, problem.n, problem.l
    size = n * (l + 1) + m * l
    conic = _residual_form(problem) if m < n and admits(size, linear=False) else _gram_form(problem)
    return Form(copt.build(conic).model, Decoder(index=np.arange(n * (l + 1)).reshape(n, l + 1)[:, 1:]))


def _residual_form(problem: GroupLasso) -> Conic:
    n, l, b = problem.n, problem.l, problem.b.ravel()
    width = n * (l + 1) + len(b)
    fit = sparse.hstack([sparse.kron(problem.A, sparse.eye_array(l, l + 1, k=1)), -sparse.eye_array(len(b))])
    parts = _norm_constraints(n, l, width)
    if l == 1:
        parts["A"] = sparse.vstack([parts["A"], fit])
        parts |= {"l": np.append(np.zeros(2 * n), b), "u": np.append(np.full(2 * n, np.inf), b)}
    else:
        parts |= {"A": fit, "l": b, "u": b}
    costs = np.column_stack([np.full(n, problem.mu), np.zeros((n, l))])
    P = sparse.diags_array(np.repeat([0.0, 1.0], [costs.size, len(b)]))
    return Conic.of(np.append(costs, np.zeros(len(b))), P=P, **parts)


def _gram_form(problem: GroupLasso) -> Conic:
    A, b, n, l = problem.A, problem.b, problem.n, problem.l
    return Conic.of(
        np.column_stack([np.full(n, problem.mu), -(A.T @ b)]).ravel(),
        P=sparse.kron(A.T @ A, sparse.diags_array(np.append(0.0, np.ones(l))), format="csr"),
        r=float(np.vdot(b, b)) / 2,
        **_norm_constraints(n, l, n * (l + 1)),
    )


def _norm_constraints(n: int, l: int, width: int) -> dict[str, Any]:
    """‖x[i, :]‖ ≤ s_i, among `width` variables."""
    pick = sparse.eye_array(n * (l + 1), width)
    if l == 1:  # With the rows s ± x ≥ 0 it is a QP, which COPT solves more accurately.
        return {"A": sparse.kron(sparse.eye_array(n), [[1, 1], [1, -1]]) @ pick, "l": 0.0}
    return {"G": -pick, "cones": [SecondOrder(l + 1, n)]}


def _admit(problem: GroupLasso) -> None:
    require(problem.n * (problem.l + 1), linear=False)


socp = method(in_natural_units(build), admit=_admit)
