"""The user's own model, on each of cvxpy's solvers."""

import math

import numpy as np

from formulations.outside.common.steps import Decoder
from formulations.outside.cvxpy import Form, method
from formulations.user.problem import ModelProblem, new_model


def build(problem: ModelProblem) -> Form:
    model = new_model(problem)
    index = np.arange(math.prod(model.shape)).reshape(model.shape)
    # cvxpy negates what is to be maximised, and so does the check.
    return Form(model.problem, model.variables, Decoder(index=index, objective=1))


clarabel = method(build, "CLARABEL")
scs = method(build, "SCS")
osqp = method(build, "OSQP")
highs = method(build, "HIGHS")
mosek = method(build, "MOSEK")
gurobi = method(build, "GUROBI")
copt = method(build, "COPT")
