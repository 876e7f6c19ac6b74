"""The Kronecker forms on Gurobi's spatial branch and bound, which also proves a lower bound."""

import math
from collections.abc import Callable
from dataclasses import replace

import gurobipy as gp
import numpy as np
from scipy import sparse

from formulations.backends import export
from formulations.backends.gurobi import Form, environment, method, require
from formulations.backends.memory import require_memory
from formulations.solution import Array, Solution
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport


def build(qp: Kronecker) -> Form:
    require(min(qp.variables, 10_000), quadratic=True)  # Even an empty model takes long if it is huge.
    # The model takes 50 bytes for each entry of H. The rest allows for the relaxation of each product.
    require_memory(500 * qp.nonzeros, f"Gurobi on {qp.variables:,} variables")
    model = gp.Model("transport", env=environment())
    model.Params.NonConvex = 2
    z = model.addMVar(qp.variables, name="z")
    model.addMConstr(qp.A, z, "=", qp.b, name="marginal")
    model.setMObjective(sparse.triu(qp.H, format="csr"), qp.c, 0.0)  # H has a zero diagonal.
    # The run's tolerance sets the gap alone: as a feasibility tolerance it leaves the check no margin.
    return Form(model, z, {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9})


def _settled(qp: Kronecker, z: Array) -> Array:
    """One Newton step within z's face, kept only if it stays feasible and costs no more.

    Gurobi stops on the objective's gap, which inside a face is only the square of the gradient's error.
    At a vertex the step is zero.
    """
    used = z > 1e-7
    # So many entries mean an early incumbent of a large model, which is not worth a dense solve.
    if used.sum() > 2000 or export.exporting():
        return z
    H, A = qp.H[used][:, used].toarray(), qp.A[:, used].toarray()
    kkt = np.block([[H, A.T], [A, np.zeros((len(A), len(A)))]])
    settled = np.where(used, z, 0)
    residual = np.r_[-qp.gradient(settled)[used], qp.b - qp.A @ settled]
    settled[used] += np.linalg.lstsq(kkt, residual)[0][: len(H)]
    feasible = max(-settled.min(), np.abs(qp.A @ settled - qp.b).max()) <= 1e-9
    return settled if feasible and qp.value(settled) <= qp.value(z) + 1e-9 * abs(qp.value(z)) else z


def _method(plans: int) -> Callable[..., Solution]:
    def solve(
        problem: Transport, *, tol: float = 1e-6, time_limit: float = math.inf, threads: int = 0
    ) -> Solution:
        qp = Kronecker(problem, plans)
        found = method(build)(qp, tol=tol, time_limit=time_limit, threads=threads)
        x = None if found.x is None else qp.decode(_settled(qp, found.x))
        return replace(found, x=x, bound=None if found.bound is None else found.bound * qp.unit)

    return solve


one_plan = _method(1)
two_plans = _method(2)
