"""HiGHS: its settings and statuses, and a direct call for linear and quadratic programmes."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from formulations.backends._run import BoundedQP, Outcome, Run, convex_solution
from formulations.errors import CannotRun
from formulations.solution import Solution, Stop

_STOPS: dict[str, Stop] = {
    "kOptimal": "converged",
    "kTimeLimit": "time-limit",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kIterationLimit": "gave-up",
    "kUnknown": "gave-up",
}
_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")


def method(build: Callable[[Any], BoundedQP]) -> Callable[..., Solution]:
    """The method that builds a problem's form and solves it by the algorithm that HiGHS chooses."""

    def solve(problem: Any, *, tol: float = 1e-6, time_limit: float = math.inf, threads: int = 0) -> Solution:
        run = Run(tol, time_limit, threads)
        form, highs = build(problem), highspy.Highs()
        # By default it drops entries below 1e-9, and so solves another problem.
        for name, value in {"output_flag": False, "small_matrix_value": 1e-12, **settings(run)}.items():
            highs.setOptionValue(name, value)
        if highs.passModel(_model(form)) == highspy.HighsStatus.kError:
            raise CannotRun("HiGHS refuses the model. It takes no entry of 1e15 or more: rescale the data.")
        build_seconds = run.elapsed
        highs.run()
        ending = outcome(highs.getModelStatus().name, highs.getInfo(), highs.getRunTime())
        found, z, y = highs.getSolution(), None, None
        if ending.stop == "infeasible":
            _, exists, ray = highs.getDualRay()
            y = np.append(-ray, form.A.T @ ray) if exists else None
        elif ending.stop == "unbounded":
            _, exists, ray = highs.getPrimalRay()
            z = ray if exists else None
        elif found.value_valid:
            z, y = found.col_value, -np.append(found.row_dual, found.col_dual) if found.dual_valid else None
        return convex_solution(ending, z, y, build_seconds, form)

    return solve


def settings(run: Run) -> dict[str, float]:
    _use_threads(run.threads)
    tolerances = dict.fromkeys(_TOLERANCES, max(run.tol, 1e-10))
    return {**tolerances, "time_limit": run.remaining, "threads": run.threads}


def outcome(status: str, info: Any, seconds: float) -> Outcome:
    counts = (info.simplex_iteration_count, info.ipm_iteration_count, info.qp_iteration_count)
    return Outcome(_STOPS.get(status, "failed"), status, sum(max(k, 0) for k in counts), seconds)


@lru_cache(maxsize=1)
def _use_threads(count: int) -> None:
    """A process has one pool of threads, and HiGHS refuses to run if it is asked for another size."""
    highspy.Highs.resetGlobalScheduler(True)


def _model(form: BoundedQP) -> highspy.HighsModel:
    model, A = highspy.HighsModel(), sparse.csc_array(form.A)
    lp = model.lp_
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = form.q, form.lb, form.ub
    lp.row_lower_, lp.row_upper_ = form.l, form.u
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    upper = sparse.triu(form.P, format="csr")  # By rows, which is the lower triangle by columns.
    if upper.count_nonzero():
        hessian = model.hessian_
        hessian.dim_, hessian.start_, hessian.index_ = len(form.q), upper.indptr, upper.indices
        hessian.value_ = upper.data
    return model
