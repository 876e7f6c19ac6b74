"""An LP or QP for HiGHS, and its three algorithms for an LP."""

import math
from typing import Any

import numpy as np

from formulations import validation
from formulations.backends import highs as backend
from formulations.backends._run import Run
from formulations.clock import off_the_clock
from formulations.conic.outside._parts import (
    CROSSED_LIMITS,
    Bounds,
    ChosenRows,
    limits_cross,
    require_no_cones,
    upper_triangle,
)
from formulations.conic.problem import Conic
from formulations.errors import CannotRun
from formulations.solution import Solution


def default(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    threads: int = 0,
    presolve: bool = True,
    **native: Any,
) -> Solution:
    return _solve(
        problem, Run(tol, time_limit, threads, native), "choose" if problem.P.nnz else "simplex", presolve
    )


def interior_point(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    threads: int = 0,
    presolve: bool = True,
    **native: Any,
) -> Solution:
    return _solve(problem, Run(tol, time_limit, threads, native), "ipx", presolve)


def pdlp(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    threads: int = 0,
    presolve: bool = False,
    **native: Any,
) -> Solution:
    """This is cuPDLP-C. HiGHS's other code, "hipdlp", is as fast but solves fewer of the Netlib LPs."""
    return _solve(problem, Run(tol, time_limit, threads, native), "pdlp", presolve)


def _solve(problem: Conic, run: Run, algorithm: backend.Algorithm, presolve: bool) -> Solution:
    presolve = validation.flag("presolve", presolve)
    require_no_cones(problem, "HiGHS")
    if problem.P.nnz and algorithm != "choose":
        raise CannotRun("This algorithm of HiGHS takes only linear programmes. Try highs or piqp.")
    if limits_cross(problem):
        return CROSSED_LIMITS
    with off_the_clock():
        form = build(problem, presolve)
    return run.recorded(backend.solve(form, run, algorithm, presolve))


def build(problem: Conic, presolve: bool) -> backend.Form:
    if presolve:  # HiGHS's own presolve does not run on a QP, nor when it looks for a ray.
        bounds = Bounds(problem)
        rows, lb, ub, multipliers = bounds.rows, bounds.lb, bounds.ub, bounds.multipliers
    else:
        rows, lb, ub = np.flatnonzero(np.isfinite(problem.l) | np.isfinite(problem.u)), problem.lb, problem.ub
        multipliers = ChosenRows(problem, np.append(rows, len(problem.l) + np.arange(len(lb)))).multipliers
    P, A = upper_triangle(problem.P), ChosenRows(problem, rows).matrix()
    return backend.Form(P, problem.q, problem.r, A, problem.l[rows], problem.u[rows], lb, ub, multipliers)
