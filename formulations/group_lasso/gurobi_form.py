"""Group LASSO as the quadratically constrained programs (3), (4) and (5) of Sha (2024), on Gurobi.

Each has the variables x and s, with ‖x[i, :]‖² ≤ s_i² and s ≥ 0. They differ in how they state the loss.
"""

from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy import sparse

from formulations.group_lasso.problem import GroupLasso
from formulations.group_lasso.units import in_natural_units
from formulations.outside.gurobi import Form, environment, method, require


def build_residual(problem: GroupLasso) -> Form:
    """(3): minimise ½‖r‖²_F + μ·1ᵀs subject to Ax − r = b."""
    model, x, s = _cones(problem)
    r = model.addMVar(problem.b.size, lb=-GRB.INFINITY, name="r")
    model.addConstr(_per_column(problem.A, problem.l) @ x.reshape(-1) - r == problem.b.ravel(), name="fit")
    model.setObjective(0.5 * (r @ r) + problem.mu * s.sum())
    return Form(model, x)


def build_epigraph(problem: GroupLasso) -> Form:
    """(4): minimise t/2 + μ·1ᵀs subject to ‖Ax − b‖²_F ≤ t."""
    model, x, s = _cones(problem)
    t = model.addVar(name="t")
    model.addConstr(_squared_residual(problem, x) <= t, name="loss")
    model.setObjective(t / 2 + problem.mu * s.sum())
    # The terms of the expanded square nearly cancel, and with less care the barrier often stalls.
    return Form(model, x, {"NumericFocus": 2})


def build_gram(problem: GroupLasso) -> Form:
    """(5): minimise ½(⟨x, AᵀAx⟩ − 2⟨Aᵀb, x⟩ + ‖b‖²_F) + μ·1ᵀs."""
    model, x, s = _cones(problem)
    model.setObjective(0.5 * _squared_residual(problem, x) + problem.mu * s.sum())
    return Form(model, x)


def _cones(problem: GroupLasso) -> tuple[gp.Model, gp.MVar, gp.MVar]:
    model = gp.Model("group_lasso", env=environment())
    x = model.addMVar((problem.n, problem.l), lb=-GRB.INFINITY, name="x")
    s = model.addMVar(problem.n, name="s")
    model.addConstr((x * x).sum(axis=1) <= s * s, name="cone")
    return model, x, s


def _squared_residual(problem: GroupLasso, x: gp.MVar) -> Any:
    A, b, flat = problem.A, problem.b, x.reshape(-1)
    return flat @ _per_column(A.T @ A, problem.l) @ flat - 2 * (A.T @ b).ravel() @ flat + np.vdot(b, b)


def _per_column(M: Any, l: int) -> sparse.csr_array:
    """The matrix of x ↦ Mx, for x with l columns and stored row by row."""
    return sparse.csr_array(sparse.kron(M, sparse.eye_array(l), format="csr"))


def _admit(problem: GroupLasso) -> None:
    require(problem.n * (problem.l + 1), quadratic=True)


residual = method(in_natural_units(build_residual), admit=_admit)
epigraph = method(in_natural_units(build_epigraph), admit=_admit)
gram = method(in_natural_units(build_gram), admit=_admit)
