"""Group LASSO as it is written in cvxpy, on five solvers."""

import cvxpy as cp

from formulations.group_lasso.problem import GroupLasso
from formulations.group_lasso.units import in_natural_units
from formulations.outside.cvxpy import Form, method


def build(problem: GroupLasso) -> Form:
    """One atom for all the row norms: a sum of n separate norms is far slower to compile."""
    x = cp.Variable((problem.n, problem.l), name="x")
    loss = cp.sum_squares(problem.A @ x - problem.b) / 2
    penalty = cp.norm1(x) if problem.l == 1 else cp.sum(cp.norm(x, 2, axis=1))
    return Form(cp.Problem(cp.Minimize(loss + problem.mu * penalty)), x)


mosek = method(in_natural_units(build), "MOSEK")
gurobi = method(in_natural_units(build), "GUROBI")
copt = method(in_natural_units(build), "COPT")
clarabel = method(in_natural_units(build), "CLARABEL")
scs = method(in_natural_units(build), "SCS")
