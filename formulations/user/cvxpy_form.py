"""The user's own model, on each of cvxpy's solvers."""

import cvxpy as cp

from formulations.backends import export
from formulations.backends.cvxpy import Form, method
from formulations.user.problem import ModelProblem, new_model


def build(problem: ModelProblem) -> Form:
    model = new_model(problem)
    export.describe(objective=1)  # cvxpy negates what is to be maximised, and so does the check.
    point = cp.hstack([cp.vec(variable, order="C") for variable in model.variables])
    return Form(model.problem, cp.reshape(point, model.shape, order="C"))


clarabel = method(build, "CLARABEL")
scs = method(build, "SCS")
osqp = method(build, "OSQP")
highs = method(build, "HIGHS")
mosek = method(build, "MOSEK")
gurobi = method(build, "GUROBI")
