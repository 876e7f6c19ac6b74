"""The one-plan Kronecker form on the solvers that casadi ships: Ipopt, and BQPD within Uno."""

import math
from dataclasses import replace

import casadi as ca

from formulations.core.memory import require_memory
from formulations.core.solution import Callback, Solution
from formulations.outside.casadi import Form, Solver, matrix, solve
from formulations.outside.common.run import Run, outside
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


@outside("time_limit", callback=None, seed=0)
def ipopt(problem: Transport, run: Run, callback: Callback | None, seed: int) -> Solution:
    return replace(solve(build(problem, "ipopt", seed), run, "ipopt", callback), dual=None)


@outside("time_limit", seed=0)
def active_set(problem: Transport, run: Run, seed: int) -> Solution:
    """Uno counts all of BQPD's work as one iteration, and cannot interrupt it at the time limit."""
    return replace(solve(build(problem, "uno", seed), run, "uno"), iterations=None, dual=None)
