"""MOSEK's Optimizer API: solving and writing a task, with its parameters and statuses."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mosek
import numpy as np

from formulations.conic.cones.semidefinite import matrix_entries
from formulations.core.solution import Array, Solution, Stop
from formulations.outside import Probe
from formulations.outside.common.run import Outcome, Run, attempt, convex_solution, refused
from formulations.outside.common.steps import Decoder, OutsideMethod, Written
from formulations.outside.mosek.licence import member_name, optimize, release, require, start, start_nonlinear
from formulations.outside.mosek.task import INTERIOR, matrix_orders, multipliers, variables

__all__ = ["release", "require", "start"]

# The stopping tests of the conic optimiser, the quadratic one and the linear one.
_TOLERANCES = (
    *("CO_TOL_PFEAS", "CO_TOL_DFEAS", "CO_TOL_REL_GAP", "CO_TOL_MU_RED"),
    *("QO_TOL_PFEAS", "QO_TOL_DFEAS", "QO_TOL_REL_GAP", "QO_TOL_MU_RED"),
    *("TOL_PFEAS", "TOL_DFEAS", "TOL_REL_GAP"),
)


class Form(NamedTuple):
    """The decoder gets the task's `variables` and `multipliers`, as the module `task` lays them out."""

    task: mosek.Task
    decoder: Decoder = Decoder()

    @property
    def dualised(self) -> bool:
        """Every problem is minimised, so a task that maximises is its dual.

        The decoder then gets the task's row multipliers as variables, and its variables as multipliers.
        """
        return bool(self.task.getobjsense() == mosek.objsense.maximize)


def method(build: Callable[[Any], Form], **steps: Any) -> OutsideMethod:
    return OutsideMethod(build, solve, write, lambda _: require(), **steps)


def solve(form: Form, run: Run) -> Solution:
    """By the interior-point method."""
    with form.task as task:
        build_seconds = run.elapsed
        if task.getnumacc() or task.getnumbarvar() or task.getnumqobjnz():
            start_nonlinear()
        for name, value in parameters(run).items():
            try:
                task.putparam(name, value)
            except mosek.Error:
                raise refused("MOSEK", name, value) from None
        ending = outcome(task, optimize(task.optimize), dualised=form.dualised)
        has_variables = has_point(task) or ending.stop == "unbounded"
        has_multipliers = form.decoder.multipliers and (has_point(task) or ending.stop == "infeasible")
        z = _variables(form) if has_variables else None
        return convex_solution(ending, z, _multipliers(form) if has_multipliers else None, build_seconds)


def _variables(form: Form) -> Array:
    return form.task.gety(INTERIOR) if form.dualised else variables(form.task)


def _multipliers(form: Form) -> Array:
    return (variables if form.dualised else multipliers)(form.task)


def write(form: Form, stem: Path, _gurobi_format: str) -> Written:
    """In a dualised task the point is made of the rows' multipliers, so the rows get the names."""
    with form.task as task:
        names = [f"z{j}" for j in range(task.getnumcon() if form.dualised else task.getnumvar())]
        for j, name in enumerate(names):
            (task.putconname if form.dualised else task.putvarname)(j, name)
        if not form.dualised:
            for k in range(task.getnumbarvar()):
                task.putbarvarname(k, f"Z{k}")
            names += [f"Z{k}[{i},{j}]" for k, i, j in matrix_entries(matrix_orders(task)).T]
        # PTF cannot hold quadratic terms.
        quadratic = task.getnumqobjnz() or any(map(task.getnumqconknz, range(task.getnumcon())))
        task.writedata(str(file := stem.with_suffix(".opf" if quadratic else ".ptf")))
        return Written(file, names, np.arange(len(names)), "multipliers" if form.dualised else "variables")


def probe() -> Probe:
    linear = attempt(require)
    if linear.state == "ready" and (nonlinear := attempt(partial(require, nonlinear=True))).state != "ready":
        return Probe("size-limited", f"It solves only linear programmes. {nonlinear.advice}")
    return linear


def parameters(run: Run) -> dict[str, str]:
    """Values are text, which `Task.putparam` and cvxpy both take."""
    tol = min(max(run.tol, 1e-14), 1.0)
    tolerances = {f"MSK_DPAR_INTPNT_{name}": tol for name in _TOLERANCES}
    always = {"MSK_IPAR_NUM_THREADS": run.threads, "MSK_IPAR_INTPNT_BASIS": "MSK_BI_NEVER"}
    limit = {"MSK_DPAR_OPTIMIZER_MAX_TIME": run.remaining if run.remaining < math.inf else -1.0}
    chosen = limit | {"MSK_IPAR_LOG": 0} | run.options(tolerances, always)
    return {name: str(int(value) if isinstance(value, bool) else value) for name, value in chosen.items()}


def option_names() -> list[str]:
    kinds = {"MSK_DPAR": mosek.dparam, "MSK_IPAR": mosek.iparam, "MSK_SPAR": mosek.sparam}
    return [f"{start}_{member_name(each).upper()}" for start, kind in kinds.items() for each in kind.values]


def outcome(task: mosek.Task, code: Any = None, *, dualised: bool = False) -> Outcome:
    """`code` is what the optimiser returned. In a `dualised` task the certificates change places."""
    if code is None:
        code = mosek.rescode(task.getintinf(mosek.iinfitem.optimize_response))
    ending = member_name(code)
    status = _status(task)
    stop: Stop
    if status == ("dual_infeas_cer" if dualised else "prim_infeas_cer"):
        stop = "infeasible"
    elif status == ("prim_infeas_cer" if dualised else "dual_infeas_cer"):
        stop = "unbounded"
    elif ending == "trm_max_time" and status != "optimal":
        stop = "time-limit"
    elif not has_point(task):
        stop = "failed"
    else:
        # After a stall MOSEK calls a point optimal that is within 1,000 times the tolerances.
        stop = "converged" if (status, ending) == ("optimal", "ok") else "gave-up"
    iterations = task.getintinf(mosek.iinfitem.intpnt_iter)
    return Outcome(stop, f"{status} ({ending})", iterations, task.getdouinf(mosek.dinfitem.optimizer_time))


def _status(task: mosek.Task) -> str:
    return member_name(task.getsolsta(INTERIOR)) if task.solutiondef(INTERIOR) else "undefined"


def has_point(task: mosek.Task) -> bool:
    status = _status(task)
    return status != "undefined" and not status.endswith("_cer")


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    if any(sizes for kind, sizes in data.get("K_dir", {}).items() if kind not in ("fr", "+")):
        start_nonlinear()
    raw = optimize(lambda: call(mosek_params=parameters(run), accept_unknown=True))
    if "task" not in raw:  # cvxpy settles a problem with no constraints by itself.
        return raw, Outcome("converged" if raw["sol"].status == "optimal" else "failed", "not run", 0, 0.0)
    return raw if has_point(raw["task"]) else None, outcome(raw["task"], dualised=True)
