"""The linear relaxation in cvxpy, whose rules of convexity reject the problem itself."""

from functools import partial

import cvxpy as cp

from formulations.outside.cvxpy import Form, method
from formulations.transport.problem import Transport
from formulations.transport.relaxation import relaxation, tolerance


def build(problem: Transport, solver: str) -> Form:
    lp, decoder = relaxation(problem, f"{solver} through cvxpy", bytes_per_variable=1500)
    z = cp.Variable(lp.variables, name="z")
    return Form(cp.Problem(cp.Minimize(lp.c @ z), [lp.A @ z == lp.b, z >= 0]), z, decoder)


mosek = method(partial(build, solver="MOSEK"), "MOSEK", tolerance=tolerance)
clarabel = method(partial(build, solver="Clarabel"), "CLARABEL", tolerance=tolerance)
