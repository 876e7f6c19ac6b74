"""The Kronecker forms on Gurobi's spatial branch and bound, which also proves a lower bound."""

import math
from collections.abc import Callable
from dataclasses import replace

import gurobipy as gp
from scipy import sparse

from formulations.backends.gurobi import Form, environment, method, require
from formulations.backends.memory import require_memory
from formulations.solution import Solution
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport


def build(qp: Kronecker) -> Form:
    # Two masses leave no quadratic term, but then no licence is too small either.
    require(qp.variables, quadratic=True)
    require_memory(1000 * qp.nonzeros, f"Gurobi on {qp.variables:,} variables")
    model = gp.Model("transport", env=environment())
    model.Params.NonConvex = 2
    z = model.addMVar(qp.variables, name="z")
    model.addMConstr(qp.A, z, "=", qp.b, name="marginal")
    model.setMObjective(sparse.triu(qp.H, format="csr"), qp.c, 0.0)  # H has a zero diagonal.
    return Form(model, z)


def _method(plans: int) -> Callable[..., Solution]:
    def solve(
        problem: Transport, *, tol: float = 1e-6, time_limit: float = math.inf, threads: int = 0
    ) -> Solution:
        qp = Kronecker(problem, plans)
        found = method(build)(qp, tol=tol, time_limit=time_limit, threads=threads)
        x = None if found.x is None else qp.decode(found.x)
        return replace(found, x=x, bound=None if found.bound is None else found.bound * qp.unit)

    return solve


one_plan = _method(1)
two_plans = _method(2)
