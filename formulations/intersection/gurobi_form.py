"""The conic programme as Gurobi's QP, or QCP: a second-order cone is ‖s[1:]‖² ≤ s[0]² with s[0] ≥ 0."""

from dataclasses import replace

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from formulations.backends.gurobi import Form, environment, method
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.programme import programme, require_no_psd, require_quadratic


def build(problem: Intersection) -> Form:
    require_quadratic(problem)
    require_no_psd(problem, "Gurobi")
    conic, f, n = programme(problem), problem.f, problem.x0.size
    model = gp.Model("intersection", env=environment())
    z = model.addMVar(len(conic.c), lb=-GRB.INFINITY, name="z")
    for cone, F, g in conic.blocks:
        if cone == "second-order":
            s = model.addMVar(len(g), lb=np.r_[0, np.full(len(g) - 1, -GRB.INFINITY)])
            model.addConstr(F @ z - s == -g)
            model.addConstr(s[1:] @ s[1:] <= s[0] * s[0])
        else:
            model.addMConstr(F, z, "=" if cone == "zero" else ">", -g)
    if isinstance(f, LeastSquares) and len(f.g) < n:  # The few residuals are cheaper than HᵀH.
        R, d = conic.squares()
        residual = model.addMVar(len(d), lb=-GRB.INFINITY, name="residual")
        model.addConstr(R @ z - residual == d)
        model.setObjective(0.5 * (residual @ residual) + conic.c @ z)
    else:
        P, q, r = conic.quadratic()
        model.setMObjective(P / 2 if P.count_nonzero() else None, q + conic.c, r, z, z, z)
    # The multipliers of cones would cost Gurobi a further factorisation.
    linear = all(block.cone != "second-order" for block in conic.blocks)
    return Form(model, z, decoder=conic.decoder if linear else replace(conic.decoder, multipliers=None))


quadratic = method(build)
