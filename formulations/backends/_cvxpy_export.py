"""Writes the model that cvxpy would hand to MOSEK or Gurobi, with the objective's constant put back."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution

from formulations.backends import export
from formulations.solution import Array


def write(
    model: cp.Problem, x: cp.Expression, solver: str, compiled: tuple[Any, Any, Any], target: export.Target
) -> export.Written:
    data, chain, inverse = compiled
    stacked = data[cp.settings.PARAM_PROB].x
    for variable in model.variables():
        variable.project = np.asarray  # cvxpy would clip a trial solution to the variable's bounds.

    def decode(z: Array) -> Array:
        answer = Solution(cp.OPTIMAL, 0.0, {stacked.id: z[: stacked.size]}, {}, {})
        for reduction, kept in reversed(list(zip(chain.reductions, inverse, strict=True))[:-1]):
            answer = reduction.invert(answer, kept)
        for variable in model.variables():
            variable.save_value(answer.primal_vars[variable.id])
        return np.array(x.value, dtype=np.float64)

    # Each solver is imported late, so that the other runs without it.
    if solver == "MOSEK":
        from mosek import Task

        from formulations.backends import mosek

        # cvxpy's public route would go on to call the optimiser.
        task = chain.solver._build_dualized_task(Task(), data)
        task.putcfix(float(inverse[-1][cp.settings.OBJ_OFFSET]))
        export.describe("the multipliers of the rows, since cvxpy hands MOSEK the dual problem")
        return mosek.write(mosek.Form(task, decode), target, dualised=True)

    from formulations.backends import gurobi

    # cvxpy builds Gurobi's model only on its way to solving it, so the solver is given no time.
    options = {"env": gurobi.environment(), "TimeLimit": 0}
    with chain.solve_via_data(model, data, solver_opts=options)["model"] as built:
        built.ObjCon = float(inverse[-1][cp.settings.OFFSET])
        export.describe("among the variables as cvxpy orders and extends them")
        return export.Written(*gurobi.write(built, target), decode)
