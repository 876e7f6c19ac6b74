"""An LP, or a QP with a diagonal P, for OR-Tools' PDLP."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from formulations import validation
from formulations.backends import ortools as backend
from formulations.backends._run import Run
from formulations.clock import off_the_clock
from formulations.conic.outside._parts import CROSSED_LIMITS, limits_cross, require_no_cones
from formulations.conic.problem import Conic
from formulations.errors import CannotRun
from formulations.solution import Solution


def pdlp(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    threads: int = 0,
    presolve: bool = False,
    **native: Any,
) -> Solution:
    run, presolve = Run(tol, time_limit, threads, native), validation.flag("presolve", presolve)
    require_no_cones(problem, "OR-Tools' PDLP")
    with off_the_clock():
        diagonal, A = problem.P.diagonal(), sparse.csc_matrix(problem.A)
    if np.count_nonzero(diagonal) < problem.P.nnz:
        raise CannotRun("OR-Tools' PDLP takes a quadratic objective only if P is diagonal. Try osqp or piqp.")
    if presolve and problem.P.nnz:
        raise CannotRun("OR-Tools presolves only linear programmes. Turn the option presolve off.")
    if limits_cross(problem):
        return CROSSED_LIMITS
    form = backend.Form(diagonal, problem.q, problem.r, A, problem.l, problem.u, problem.lb, problem.ub)
    return run.recorded(backend.solve(form, run, presolve))
