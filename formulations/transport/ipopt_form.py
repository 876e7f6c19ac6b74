"""The one-plan Kronecker form on the solvers that casadi ships: Ipopt, and BQPD within Uno."""

import math
from dataclasses import replace
from typing import Any

import casadi as ca

from formulations.backends.casadi import Form, Solver, matrix, method
from formulations.backends.memory import require_memory
from formulations.solution import Callback, Solution
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport
from formulations.transport.start import start


def build(problem: Transport, solver: Solver, seed: int) -> Form:
    """The matrices enter the expressions as constants, so the graph has a few nodes whatever n is."""
    qp = Kronecker(problem)
    # Fitted to the measured peaks of both solvers.
    require_memory(4e7 + 150 * qp.nonzeros, f"{solver.capitalize()} on {qp.variables:,} variables")
    z0 = qp.encode(start(problem, seed))
    z, H, A = ca.MX.sym("z", qp.variables), matrix(qp.H), matrix(qp.A)
    f = ca.dot(qp.c, z) + ca.bilin(H, z, z) / 2
    return Form(z, f, A @ z, z0, (qp.b, qp.b), (0, math.inf), qp.decoder().point, constant=(H, A))


# Made once, on import, because that loads the solvers' libraries, which must stay off the clock.
_ipopt = method(lambda given: build(given[0], "ipopt", given[1]), "ipopt")
_uno = method(lambda given: build(given[0], "uno", given[1]), "uno")


def ipopt(
    problem: Transport,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    callback: Callback | None = None,
    seed: int = 0,
    **native: Any,
) -> Solution:
    return replace(
        _ipopt((problem, seed), tol=tol, time_limit=time_limit, callback=callback, **native), dual=None
    )


def active_set(
    problem: Transport,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    seed: int = 0,
    **native: Any,
) -> Solution:
    """Uno counts all of BQPD's work as one iteration, and cannot interrupt it at the time limit."""
    return replace(
        _uno((problem, seed), tol=tol, time_limit=time_limit, **native), iterations=None, dual=None
    )
