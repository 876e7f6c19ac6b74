"""Group LASSO as the second-order cone program (2) of Sha (2024), on MOSEK's Optimizer API."""

import numpy as np
from scipy import sparse

from formulations.group_lasso.problem import GroupLasso
from formulations.group_lasso.units import in_natural_units
from formulations.outside.common.steps import Decoder
from formulations.outside.mosek import Form, method
from formulations.outside.mosek.task import Cones, conic_task


def build(problem: GroupLasso) -> Form:
    """minimise t/2 + μ·1ᵀs subject to ‖x[i, :]‖ ≤ s_i and ‖Ax − b‖²_F ≤ t.

    The variables are the n rows (s_i, x[i, :]), each of which lies in a quadratic cone, and then t.
    The last constraint puts (t, ½, Ax − b) in a rotated cone.
    """
    m, n, l = problem.m, problem.n, problem.l
    rows = n * (1 + l)
    c = np.append(np.tile(problem.mu * np.eye(1, 1 + l)[0], n), 0.5)
    Ax = sparse.kron(problem.A, sparse.eye_array(l, 1 + l, k=1), format="coo")
    F = sparse.block_array([[sparse.eye_array(rows), None], [None, sparse.eye_array(2, 1)], [Ax, None]])
    g = np.concatenate([np.zeros(rows), [0.0, 0.5], -problem.b.ravel()])
    cones = [Cones("quadraticcone", 1 + l, copies=n), Cones("rquadraticcone", 2 + m * l)]
    note = "the first n rows of 1 + l variables, without the first of each row"
    return Form(
        conic_task(c, F, g, cones), Decoder(index=np.arange(rows).reshape(n, 1 + l)[:, 1:], note=note)
    )


socp = method(in_natural_units(build))
