"""The Kronecker forms on SciPy's SLSQP, which is dense, and trust-constr, which is sparse."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from formulations.backends.memory import require_memory
from formulations.backends.scipy import Form, Solver, method
from formulations.solution import Callback, Solution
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
    def solve(
        problem: Transport,
        *,
        tol: float | None = 1e-6,
        time_limit: float = math.inf,
        callback: Callback | None = None,
        seed: int = 0,
        **native: Any,
    ) -> Solution:
        run = method(partial(build, solver=solver, plans=plans, seed=seed), solver)
        # The multipliers are those of the rescaled rows, and the check needs none.
        return replace(run(problem, tol=tol, time_limit=time_limit, callback=callback, **native), dual=None)

    return solve


slsqp = _method("SLSQP", 1)
slsqp_xy = _method("SLSQP", 2)
trust_constr = _method("trust-constr", 1)
trust_constr_xy = _method("trust-constr", 2)
