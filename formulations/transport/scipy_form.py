"""The Kronecker forms on SciPy's SLSQP, which is dense, and trust-constr, which is sparse."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from formulations.core.memory import require_memory
from formulations.core.solution import Callback, Solution
from formulations.outside.common.run import Run, outside
from formulations.outside.scipy import Form, Solver, solve
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport
from formulations.transport.start import start


def build(problem: Transport, solver: Solver, plans: int, seed: int) -> Form:
    qp = Kronecker(problem, plans)
    require_memory(_memory(qp, solver), f"{solver} on {qp.variables:,} variables")
    z, H = qp.encode(start(problem, seed)), qp.H
    marginals = LinearConstraint(qp.A, qp.b, qp.b)
    # Outside z ≥ 0 the objective is unbounded below, and under a small penalty trust-constr runs off there.
    # SciPy's `keep_feasible` is no remedy: it stalls at the start.
    return Form(
        qp.value, qp.gradient, z, lambda z: H, [marginals], Bounds(0, np.inf), qp.decoder().point, penalty=1e8
    )


def _memory(qp: Kronecker, solver: Solver) -> float:
    """SLSQP's workspace holds 10½ dense square matrices. The other formula is fitted to measured peaks."""
    return 84 * qp.variables**2 if solver == "SLSQP" else 60 * qp.nonzeros + 20_000 * qp.variables


def _method(solver: Solver, plans: int) -> Callable[..., Solution]:
    @outside("time_limit", callback=None, seed=0)
    def method(problem: Transport, run: Run, callback: Callback | None, seed: int) -> Solution:
        # The multipliers are those of the rescaled rows, and the check needs none.
        return replace(solve(build(problem, solver, plans, seed), run, solver, callback), dual=None)

    return method


slsqp = _method("SLSQP", 1)
slsqp_xy = _method("SLSQP", 2)
trust_constr = _method("trust-constr", 1)
trust_constr_xy = _method("trust-constr", 2)
