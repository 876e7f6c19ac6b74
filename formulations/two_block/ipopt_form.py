"""Both blocks as one problem for Ipopt. Formulas become casadi's own expressions."""

import math
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from formulations.backends.casadi import Form, matrix, method
from formulations.solution import Callback, Solution
from formulations.two_block.callables import Callables
from formulations.two_block.casadi_callbacks import wrap
from formulations.two_block.problem import TwoBlock
from formulations.two_block.tape import Tape

_SPECIAL = {"abs": ca.fabs, "log2": lambda u: ca.log(u) / math.log(2)}
_solve = method(lambda parts: _build(*parts))


def ipopt(
    problem: TwoBlock,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    callback: Callback | None = None,
    **native: Any,
) -> Solution:
    alive: list[Any] = []  # casadi does not keep a callback's Python object alive.
    return _solve((problem, alive), tol=tol, time_limit=time_limit, callback=callback, **native)


def _build(problem: TwoBlock, alive: list[Any]) -> Form:
    first, second = problem.first, problem.second
    parts = first.objective, second.objective, first.coupling, second.coupling
    symbols = ca.SX if all(isinstance(part, Tape) for part in parts) else ca.MX
    point = symbols.sym("v", len(problem.start))
    x, z = point[: first.size], point[first.size :]

    def express(part: Tape | Callables, v: Any) -> Any:
        if isinstance(part, Callables):
            alive.append(wrap(part, v.numel()))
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
