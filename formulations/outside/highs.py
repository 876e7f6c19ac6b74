"""HiGHS (Huangfu and Hall, 2018): three algorithms for an LP, and an active-set method for a QP."""

import math
import re
import tempfile
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import highspy
import numpy as np

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.clock import off_the_clock
from formulations.core.errors import CannotRun
from formulations.core.solution import Array, Solution, Stop
from formulations.outside.common.admission import CROSSED_LIMITS, require_no_cones
from formulations.outside.common.arrays import Bounds, ChosenRows, upper_triangle
from formulations.outside.common.run import (
    Outcome,
    Run,
    convex_solution,
    iteration_counts,
    no_optimum,
    outside,
    public_names,
    refused,
)

_STOPS: dict[str, Stop | None] = {
    "kOptimal": "converged",
    "kTimeLimit": "time-limit",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "gave-up",
    "kIterationLimit": "gave-up",
    # Its algorithm has ended, but its own check of the answer has failed. A tighter tolerance often passes.
    "kUnknown": None,
}
_TOLERANCES = (
    *("primal_feasibility_tolerance", "dual_feasibility_tolerance", "pdlp_optimality_tolerance"),
    # By these, HiGHS checks an algorithm's answer before it calls that optimal.
    *("primal_residual_tolerance", "dual_residual_tolerance", "optimality_tolerance"),
)

Algorithm = Literal["simplex", "ipx", "pdlp", "choose"]
"""Its choice for a QP is an active-set method."""
_COUNTED_AS = {"ipx": "ipm", "hipo": "ipm", "hipdlp": "pdlp", "qpasm": "qp"}
"""The count of iterations that each value of its option `solver` raises, where the names differ."""
_HAS_IPX_BY_NAME = (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR) >= (1, 12)
"""Before, "ipm" could only mean IPX. Now it means HiPO if highspy-extras is installed."""


@outside("time_limit", "threads", presolve=True)
def solve(problem: Conic, run: Run, presolve: bool) -> Solution:
    return _solve(problem, run, "choose" if problem.P.nnz else "simplex", presolve)


@outside("time_limit", "threads", presolve=True)
def interior_point(problem: Conic, run: Run, presolve: bool) -> Solution:
    return _solve(problem, run, "ipx", presolve)


@outside("time_limit", "threads", presolve=False)
def pdlp(problem: Conic, run: Run, presolve: bool) -> Solution:
    """This is cuPDLP-C. HiGHS's other code, "hipdlp", is as fast but solves fewer of the Netlib LPs."""
    return _solve(problem, run, "pdlp", presolve)


def _solve(problem: Conic, run: Run, algorithm: Algorithm, presolve: bool) -> Solution:
    presolve = validation.flag("presolve", presolve)
    require_no_cones(problem, "HiGHS")
    if problem.P.nnz and algorithm != "choose":
        raise CannotRun("This algorithm of HiGHS takes only linear programmes. Try highs or piqp.")
    if problem.limits_cross:
        return CROSSED_LIMITS
    with off_the_clock():
        (P, A, *limits), multipliers = build(problem, presolve)
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, "infinite_cost": math.inf})
    # HiGHS would drop such entries. Without them its threshold stays, as a lower one makes it
    # fail to prove infeasibility.
    if any((np.abs(M.data) <= 1e-9).any() for M in (A, P)):
        _set(highs, {"small_matrix_value": 1e-12})
    _pass_model(highs, problem, P, A, limits)
    solver = "ipm" if algorithm == "ipx" and not _HAS_IPX_BY_NAME else algorithm
    always = {"solver": solver, "presolve": "on" if presolve else "off"}
    build_seconds, options = run.elapsed, settings(run, {"run_crossover": "off"}, always)
    if algorithm == "pdlp":  # Its clock counts whole seconds, and would stop it up to one second early.
        options["time_limit"] = float(np.ceil(options["time_limit"]))
    _set(highs, options)
    highs.run()
    ending = outcome(highs.getModelStatus().name, highs.getInfo(), highs.getRunTime())
    if ending.stop == "converged":
        _require_that_it_ran(options["solver"], highs)
    if ending.native_status == "kUnboundedOrInfeasible":
        return no_optimum(ending, build_seconds)
    found, z, y = highs.getSolution(), None, None
    if ending.stop == "infeasible":
        _, exists, ray = highs.getDualRay()
        y = np.append(-ray, A.T @ ray) if exists else None
    elif ending.stop == "unbounded":
        _, exists, ray = highs.getPrimalRay()
        z = ray if exists else None
    elif found.value_valid:
        z, y = found.col_value, -np.append(found.row_dual, found.col_dual) if found.dual_valid else None
    return convex_solution(ending, z, y, build_seconds, multipliers)


def build(problem: Conic, presolve: bool) -> tuple[tuple[Any, ...], Callable[[Array], Array]]:
    """P's upper triangle, A, and the limits lb, ub, l and u. Also the way back from their multipliers."""
    if presolve:  # HiGHS's own presolve does not run on a QP, nor when it looks for a ray.
        bounds = Bounds(problem)
        rows, lb, ub, multipliers = bounds.rows, bounds.lb, bounds.ub, bounds.multipliers
    else:
        rows, lb, ub = np.flatnonzero(np.isfinite(problem.l) | np.isfinite(problem.u)), problem.lb, problem.ub
        multipliers = ChosenRows(problem, np.append(rows, len(problem.l) + np.arange(len(lb)))).multipliers
    P, A = upper_triangle(problem.P), ChosenRows(problem, rows).matrix()
    return (P, A, lb, ub, problem.l[rows], problem.u[rows]), multipliers


def settings(
    run: Run, tuned: Mapping[str, Any] | None = None, always: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    # These are the least values that HiGHS accepts.
    tolerances = dict.fromkeys(_TOLERANCES, max(run.tol, 1e-10))
    tolerances["ipm_optimality_tolerance"] = max(run.tol, 1e-12)
    # It adds this multiple of the identity to P, which limits the accuracy of a QP.
    tolerances["qp_regularization_value"] = min(max(run.tol, 1e-12), 1e-7)
    options = run.options({**tolerances, **(tuned or {})}, {"threads": run.threads, **(always or {})})
    _use_threads(options["threads"])
    return {"time_limit": run.remaining} | options


def option_names() -> list[str]:
    """`HighsOptions` lacks some of them, so they are read from the file that HiGHS writes."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        highs.writeOptions(str(file := Path(folder, "options.txt")))
        return [*re.findall(r"^(\w+) =", file.read_text(), re.M), *public_names(highspy.HighsOptions)]


def outcome(status: str, info: Any, seconds: float) -> Outcome:
    by_method = _iterations(info)
    counts = iteration_counts(**by_method, crossover=info.crossover_iteration_count)
    return Outcome(_STOPS.get(status, "failed"), status, sum(by_method.values()), seconds, counts)


def _iterations(info: Any) -> dict[str, int]:
    return {
        name: max(getattr(info, f"{name}_iteration_count"), 0) for name in ("simplex", "ipm", "qp", "pdlp")
    }


def _require_that_it_ran(solver: str, highs: highspy.Highs) -> None:
    """HiGHS may accept a solver that it cannot use on the problem, and then run another."""
    ran = [name for name, count in _iterations(highs.getInfo()).items() if count]
    if not ran or solver == "choose" or _COUNTED_AS.get(solver, solver) in ran:
        return
    if highs.getModelPresolveStatus() != highspy.HighsPresolveStatus.kReducedToEmpty:
        raise CannotRun(f"HiGHS was asked for its solver {solver}, but ran its {ran[0]} solver instead.")


@lru_cache(maxsize=1)
def _use_threads(count: int) -> None:
    """A process has one pool of threads, and HiGHS refuses to run if it is asked for another size."""
    highspy.Highs.resetGlobalScheduler(True)


def _set(highs: highspy.Highs, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise refused("HiGHS", name, value)


def _pass_model(highs: highspy.Highs, problem: Conic, P: Any, A: Any, limits: list[Array]) -> None:
    """As arrays. The fields of a HighsModel would be filled one Python number at a time."""
    lower = P.tocsr()  # The upper triangle by rows is the lower one by columns.
    conventions = highspy.MatrixFormat.kColwise, highspy.HessianFormat.kTriangular, highspy.ObjSense.kMinimize
    status = highs.passModel(
        *(A.shape[1], A.shape[0], A.nnz, lower.nnz),
        *map(int, conventions),
        *(problem.r, problem.q, *limits),
        *(A.indptr, A.indices, A.data),
        *(lower.indptr, lower.indices, lower.data),
        np.zeros(len(problem.q), dtype=np.int32),  # No variable is an integer.
    )
    if status == highspy.HighsStatus.kError:
        raise CannotRun("HiGHS refuses the model. It takes no entry of 1e15 or more: rescale the data.")


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    raw = call(**settings(run))
    return raw, outcome(raw["model_status"], raw["info"], raw["run_time"])
