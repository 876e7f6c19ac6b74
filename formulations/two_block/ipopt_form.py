"""Both blocks as one problem for Ipopt. Formulas become casadi's own expressions."""

import math
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from formulations.core.solution import Callback, Solution
from formulations.outside.casadi import Form, PythonFunction, matrix, solve
from formulations.outside.common.run import Run, outside
from formulations.two_block.callables import Callables
from formulations.two_block.problem import TwoBlock
from formulations.two_block.tape import Tape

_SPECIAL = {"abs": ca.fabs, "log2": lambda u: ca.log(u) / math.log(2)}


@outside("time_limit", callback=None)
def ipopt(problem: TwoBlock, run: Run, callback: Callback | None) -> Solution:
    alive: list[Any] = []  # casadi does not keep a callback's Python object alive.
    return solve(_build(problem, alive), run, "ipopt", callback)


def _build(problem: TwoBlock, alive: list[Any]) -> Form:
    first, second = problem.first, problem.second
    parts = first.objective, second.objective, first.coupling, second.coupling
    symbols = ca.SX if all(isinstance(part, Tape) for part in parts) else ca.MX
    point = symbols.sym("v", len(problem.start))
    x, z = point[: first.size], point[first.size :]

    def express(part: Tape | Callables, v: Any) -> Any:
        if isinstance(part, Callables):
            alive.append(_wrapped(part, v.numel()))
            return alive[-1](v)
        if symbols is ca.SX:
            return _translate(part, v)
        own = ca.SX.sym("own", part.size)
        return ca.Function("formulas", [own], [_translate(part, own)])(v)

    theta1, theta2, g1, g2 = map(express, parts, (x, z, x, z))
    lower, upper = problem.bounds.T
    return Form(point, theta1 + theta2, g1 + g2, problem.start, (problem.b, problem.b), (lower, upper))


def _translate(tape: Tape, v: Any) -> Any:
    """A step at a time: a call into casadi for each node would take longer than the solve."""
    value: Any = ca.SX(ca.DM(tape.constants))
    if tape.leaves.size:
        value[tape.leaves.tolist()] = ca.DM(tape.weight) * v[tape.variable.tolist(), 0]
    for op, nodes, args, owner, number, scale in reversed(tape.steps):
        u = value[args]
        if op == "sum":
            members = sparse.coo_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
            result = ca.mtimes(matrix(members), u) + ca.DM(number)
        elif op == "product":
            result = u[::2] * u[1::2]
        elif op in {"square", "power"}:
            result = u ** ca.DM(number)
        else:
            result = (_SPECIAL.get(op) or getattr(ca, op))(u)
        value[nodes.tolist()] = ca.DM(scale) * result
    return value[: tape.rows]


def _wrapped(part: Callables, n: int) -> Any:
    """casadi gets a Hessian as the Jacobian of the reverse derivative, (v, f, w) ↦ J(v)ᵀw."""
    v, f = (n, 1), (part.rows, 1)
    curvature = PythonFunction(
        [v, f, f, v],
        [(n, n), (n, part.rows), (n, part.rows)],
        lambda v, _, w, __: [part.hessian(v, w), np.zeros((n, part.rows)), part.jacobian(v).T],
    )
    reverse = PythonFunction([v, f, f], [v], lambda v, _, w: [w @ part.jacobian(v)], curvature)
    jacobian = PythonFunction([v, f], [(part.rows, n)], lambda v, _: [part.jacobian(v)])
    return PythonFunction([v], [f], lambda v: [part.values(v)], jacobian, reverse)
