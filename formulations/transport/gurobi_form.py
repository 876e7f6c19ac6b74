"""The Kronecker forms on Gurobi's spatial branch and bound, which also proves a lower bound."""

from dataclasses import replace
from functools import partial

import gurobipy as gp
import numpy as np
from scipy import sparse

from formulations.core.memory import require_memory
from formulations.core.solution import Solution
from formulations.outside.gurobi import Form, environment, method, require
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport


def build(problem: Transport, plans: int) -> Form:
    qp = Kronecker(problem, plans)
    # The model takes 50 bytes for each entry of H. The rest allows for the relaxation of each product.
    require_memory(500 * qp.nonzeros, f"Gurobi on {qp.variables:,} variables")
    model = gp.Model("transport", env=environment())
    model.Params.NonConvex = 2
    z = model.addMVar(qp.variables, name="z")
    model.addMConstr(qp.A, z, "=", qp.b, name="marginal")
    model.setMObjective(sparse.triu(qp.H, format="csr"), qp.c, 0.0)  # H has a zero diagonal.
    # The run's tolerance sets the gap alone: as a feasibility tolerance it leaves the check no margin.
    return Form(
        model, z, {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9}, qp.decoder(finish=partial(_refined, qp))
    )


def _refined(qp: Kronecker, found: Solution) -> Solution:
    """One Newton step within z's face, kept only if it stays feasible and costs no more.

    Gurobi stops on the objective's gap, which inside a face is only the square of the gradient's error.
    At a vertex the step is zero.
    """
    # So many entries mean an early incumbent of a large model, which is not worth a dense solve.
    if (z := found.x) is None or (used := z > 1e-7).sum() > 2000:
        return found
    H, A = qp.H[used][:, used].toarray(), qp.A[:, used].toarray()
    kkt = np.block([[H, A.T], [A, np.zeros((len(A), len(A)))]])
    refined = np.where(used, z, 0)
    residual = np.r_[-qp.gradient(refined)[used], qp.b - qp.A @ refined]
    refined[used] += np.linalg.lstsq(kkt, residual)[0][: len(H)]
    feasible = max(-refined.min(), np.abs(qp.A @ refined - qp.b).max()) <= 1e-9
    no_dearer = qp.value(refined) <= qp.value(z) + 1e-9 * abs(qp.value(z))
    return replace(found, x=refined) if feasible and no_dearer else found


def _admit(problem: Transport, plans: int) -> None:
    """Even an empty model takes long if it is huge."""
    require(min(Kronecker(problem, plans).variables, 10_000), quadratic=True)


one_plan = method(partial(build, plans=1), admit=partial(_admit, plans=1))
two_plans = method(partial(build, plans=2), admit=partial(_admit, plans=2))
