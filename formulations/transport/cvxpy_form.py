"""The linear relaxation in cvxpy, whose rules of convexity reject the problem itself."""

import cvxpy as cp

from formulations.backends.cvxpy import Form, method
from formulations.transport.kronecker import Kronecker
from formulations.transport.relaxation import relaxed


def build(lp: Kronecker) -> Form:
    z = cp.Variable(lp.variables, name="z")
    return Form(cp.Problem(cp.Minimize(lp.c @ z), [lp.A @ z == lp.b, z >= 0]), z)


mosek = relaxed(method(build, "MOSEK"), "MOSEK through cvxpy", bytes_per_variable=1500)
clarabel = relaxed(method(build, "CLARABEL"), "Clarabel through cvxpy", bytes_per_variable=1500)
