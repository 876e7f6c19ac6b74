"""The formulas on Gurobi's spatial branch and bound. Variables have only the bounds that are given."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB, nlfunc
from scipy import linalg

from formulations.core.errors import CannotRun
from formulations.core.solution import Array, Solution
from formulations.outside.common.steps import Decoder
from formulations.outside.gurobi import Form, environment, method
from formulations.two_block.problem import TwoBlock
from formulations.two_block.tape import Tape

_ADVICE = "Use a local solver such as ipopt."


def build(problem: TwoBlock) -> Form:
    """Linear and quadratic parts stay so. Each other part defines a free variable."""
    first, second = problem.first, problem.second
    parts = first.objective, second.objective, first.coupling, second.coupling
    tapes = [part for part in parts if isinstance(part, Tape)]
    if len(tapes) < len(parts):
        raise CannotRun(f"Gurobi needs formulas, and cannot call Python functions. {_ADVICE}")
    model = gp.Model("two-block", env=environment())
    lower, upper = problem.bounds.T
    point = model.addMVar(len(lower), lb=lower, ub=upper, name="v")
    x, z = point[: first.size].tolist(), point[first.size :].tolist()
    theta1, theta2, g1, g2 = map(partial(_translate, model), tapes, (x, z, x, z))
    model.setObjective(gp.LinExpr() + theta1[0] + theta2[0])
    for left, right, b in zip(g1, g2, problem.b.tolist(), strict=True):
        model.addConstr(gp.LinExpr() + left + right == b)
    decoder = Decoder(objective=1, note="v: the x block, then the z block", finish=partial(_refined, problem))
    return Form(model, point, {"NonConvex": 2, "FeasibilityTol": 1e-9, "OptimalityTol": 1e-9}, decoder)


def _translate(model: gp.Model, tape: Tape, v: list[gp.Var]) -> list[Any]:
    value = tape.constants.tolist()
    for leaf, index, weight in zip(tape.leaves, tape.variable, tape.weight.tolist(), strict=True):
        value[leaf] = weight * v[index]
    for op, nodes, args, owner, numbers, scales in reversed(tape.steps):
        ends = args.start + np.searchsorted(owner, np.arange(len(nodes) + 1))
        for k, (number, scale) in enumerate(zip(numbers.tolist(), scales.tolist(), strict=True)):
            value[nodes[k]] = scale * _apply(model, op, value[ends[k] : ends[k + 1]], number)
    return [_quadratic(model, row) for row in value[: tape.rows]]


def _apply(model: gp.Model, op: str, args: list[Any], number: float) -> Any:
    u = args[0]
    if op == "sum":
        return gp.quicksum(_quadratic(model, arg) for arg in args) + number
    if op == "product":
        return u * args[1]
    if op in {"square", "power"}:
        return u**number
    if op in {"sinh", "cosh"}:
        return (nlfunc.exp(u) + (1 if op == "cosh" else -1) * nlfunc.exp(-u)) / 2
    if op == "abs":
        size = model.addVar()
        model.addGenConstrAbs(size, _variable(model, u))
        return size
    if not hasattr(nlfunc, op):
        raise CannotRun(f"Gurobi's nonlinear constraints have no {op}. {_ADVICE}")
    return getattr(nlfunc, op)(u)


def _quadratic(model: gp.Model, expression: Any) -> Any:
    return _variable(model, expression) if isinstance(expression, gp.NLExpr) else expression


def _variable(model: gp.Model, expression: Any) -> gp.Var:
    variable = model.addVar(lb=-GRB.INFINITY)
    model.addConstr(variable == expression)
    return variable


def _refined(problem: TwoBlock, found: Solution) -> Solution:
    """Up to three Newton steps on the KKT equations, each kept only if it is short and lowers their residual.

    Gurobi stops on the objective's gap, which is only the square of the gradient's error.
    """
    if found.x is None or found.stop != "converged":
        return found
    lower, upper = problem.bounds.T
    point = np.clip(found.x, lower, upper)
    free = np.minimum(point - lower, upper - point) > 1e-7

    def equations(v: Array) -> tuple[Array, Array, Array]:
        c, J = problem.gradient(v)[free], problem.jacobian(v)[:, free]
        y = linalg.lstsq(J.T, c)[0]
        return np.r_[c - y @ J, problem.residual(v)], J, y

    with suppress(ValueError):  # SciPy refuses derivatives that are not finite.
        for _ in range(3):
            (residual, J, y), (x, z) = equations(point), problem.split(point)
            H = linalg.block_diag(problem.first.hessian(x, -y), problem.second.hessian(z, -y))[free][:, free]
            step = np.zeros(len(point))
            step[free] = linalg.lstsq(np.block([[H, J.T], [J, np.zeros((len(J), len(J)))]]), -residual)[0][
                : len(H)
            ]
            trial = np.clip(point + step, lower, upper)
            short = (np.abs(step) <= 1e-2 * (1 + np.abs(point))).all()
            if not short or linalg.norm(equations(trial)[0]) >= linalg.norm(residual):
                break
            point = trial
    return replace(found, x=point)


gurobi = method(build)
