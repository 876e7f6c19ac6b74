"""An LP or QP for OSQP, which has no bounds: each variable that has one gets a row."""

import math
from typing import Any

import numpy as np

from formulations import validation
from formulations.backends import osqp as backend
from formulations.backends._run import Run
from formulations.clock import off_the_clock
from formulations.conic.outside._parts import (
    CROSSED_LIMITS,
    ChosenRows,
    limits_cross,
    require_no_cones,
    upper_triangle,
)
from formulations.conic.problem import Conic
from formulations.solution import Solution


def solve(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    polishing: bool | None = None,
    max_iterations: int | None = None,
    **native: Any,
) -> Solution:
    """Without `polishing`, it polishes unless it runs at its own defaults."""
    run = Run(tol, time_limit, 1, native)
    polishing = None if polishing is None else validation.flag("polishing", polishing)
    require_no_cones(problem, "OSQP")
    if limits_cross(problem):
        return CROSSED_LIMITS
    with off_the_clock():
        form = build(problem)
    return backend.solve(form, run, polishing, max_iterations)


def build(problem: Conic) -> backend.Form:
    l, u = np.append(problem.l, problem.lb), np.append(problem.u, problem.ub)
    limited = np.flatnonzero(np.isfinite(l) | np.isfinite(u))
    rows, P = ChosenRows(problem, limited), upper_triangle(problem.P)
    return backend.Form(P, problem.q, rows.matrix(), l[limited], u[limited], rows.multipliers)
