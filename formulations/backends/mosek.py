"""MOSEK's Optimizer API: conic tasks, the licence, parameters and statuses."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import mosek
import numpy as np
from scipy import sparse

from formulations.backends import Probe
from formulations.backends._run import Outcome, Run, attempt, convex_solution
from formulations.backends.steps import Decoder, OutsideMethod, Written
from formulations.errors import SizeLimited, Unlicensed
from formulations.solution import Array, Solution, Stop

_ADVICE = (
    "Get a licence (trial or academic, at mosek.com/license/request), and save it as ~/mosek/mosek.lic "
    "or set MOSEKLM_LICENSE_FILE to its path."
)
_INTERIOR = mosek.soltype.itr
# The stopping tests of the conic optimiser, then those of the linear one.
_TOLERANCES = (
    *("CO_TOL_PFEAS", "CO_TOL_DFEAS", "CO_TOL_REL_GAP", "CO_TOL_MU_RED"),
    *("TOL_PFEAS", "TOL_DFEAS", "TOL_REL_GAP"),
)


class Cones(NamedTuple):
    """`copies` cones in a row, each of `size` entries. The kinds are MOSEK's domains."""

    kind: Literal["rzero", "rplus", "rminus", "quadraticcone", "rquadraticcone", "svecpsdcone"]
    size: int
    copies: int = 1


class Form(NamedTuple):
    """Its multipliers w are those of the task's cones, for the Lagrangian f − wᵀ(Fz + g)."""

    task: mosek.Task
    decoder: Decoder = Decoder()


def conic_task(c: Array, F: Any, g: Array, cones: Sequence[Cones], constant: float = 0.0) -> mosek.Task:
    """minimise cᵀz + constant subject to Fz + g ∈ K, the product of the cones. It needs no licence."""
    task = mosek.Task()
    task.appendvars(len(c))
    task.putvarboundsliceconst(0, len(c), mosek.boundkey.fr, -math.inf, math.inf)
    task.putobjsense(mosek.objsense.minimize)
    task.putcslice(0, len(c), c)
    task.putcfix(constant)
    entries = sparse.coo_array(F)
    task.appendafes(len(g))
    task.putafefentrylist(entries.row.astype(np.int64), entries.col.astype(np.int32), entries.data)
    task.putafegslice(0, len(g), g)
    domains = np.array([getattr(task, f"append{kind}domain")(size) for kind, size, _ in cones], np.int64)
    task.appendaccsseq(np.repeat(domains, [cone.copies for cone in cones]), len(g), 0, None)
    return task


def method(build: Callable[[Any], Form], **steps: Any) -> OutsideMethod:
    return OutsideMethod(build, solve, write, lambda _: require(), **steps)


def solve(form: Form, run: Run) -> Solution:
    """By the interior-point method."""
    with form.task as task:
        build_seconds = run.elapsed
        for name, value in parameters(run).items():
            task.putparam(name, value)
        ending = outcome(task, optimize(task.optimize))
        z = task.getxx(_INTERIOR) if has_point(task) or ending.stop == "unbounded" else None
        has_multipliers = form.decoder.multipliers and (has_point(task) or ending.stop == "infeasible")
        return convex_solution(
            ending, z, task.getaccdotys(_INTERIOR) if has_multipliers else None, build_seconds
        )


def write(form: Form, stem: Path, _gurobi_format: str, *, dualised: bool = False) -> Written:
    """In a `dualised` task the point is made of the rows' multipliers, so the rows get the names."""
    with form.task as task:
        names = [f"z{j}" for j in range(task.getnumcon() if dualised else task.getnumvar())]
        for j, name in enumerate(names):
            (task.putconname if dualised else task.putvarname)(j, name)
        task.writedata(str(file := stem.with_suffix(".ptf")))
    return Written(file, names, np.arange(len(names)), "multipliers" if dualised else "variables")


def start() -> None:
    require()


def probe() -> Probe:
    return attempt(require)


@cache
def require() -> None:
    """Check out a licence by solving a tiny task. MOSEK keeps it until the process ends."""
    with conic_task(np.ones(1), np.eye(2, 1), np.array([0.0, 1.0]), [Cones("quadraticcone", 2)]) as task:
        optimize(task.optimize)


def parameters(run: Run) -> dict[str, str]:
    """Values are text, which `Task.putparam` and cvxpy both take."""
    tol = repr(min(max(run.tol, 1e-14), 1.0))
    return {
        **{f"MSK_DPAR_INTPNT_{name}": tol for name in _TOLERANCES},
        "MSK_DPAR_OPTIMIZER_MAX_TIME": repr(run.remaining if run.remaining < math.inf else -1.0),
        "MSK_IPAR_NUM_THREADS": str(run.threads),
        "MSK_IPAR_INTPNT_BASIS": "MSK_BI_NEVER",
        "MSK_IPAR_LOG": "0",
    }


def optimize(call: Callable[[], Any]) -> Any:
    """Make a call that runs the optimiser, and turn its licence errors into refusals."""
    try:
        return call()
    except mosek.Error as error:
        name = _name(error.errno)
        cause = f"{' '.join(error.msg.split()).rstrip('.')} (error {int(error.errno)})"
        if name.startswith("err_size_license"):
            raise SizeLimited(f"MOSEK's licence is too small for this model: {cause}. {_ADVICE}") from None
        if "license" in name or name == "err_flexlm":
            raise Unlicensed(f"MOSEK has no valid licence: {cause}. {_ADVICE}") from None
        raise


def outcome(task: mosek.Task, code: Any = None, *, dualised: bool = False) -> Outcome:
    """`code` is what the optimiser returned. In a `dualised` task the certificates change places."""
    if code is None:
        code = mosek.rescode(task.getintinf(mosek.iinfitem.optimize_response))
    ending = _name(code)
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
    return _name(task.getsolsta(_INTERIOR)) if task.solutiondef(_INTERIOR) else "undefined"


def has_point(task: mosek.Task) -> bool:
    status = _status(task)
    return status != "undefined" and not status.endswith("_cer")


def _name(member: Any) -> str:
    return str(member).rpartition(".")[2]
