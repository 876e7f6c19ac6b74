"""COPT: its environment, licence, parameters and statuses."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import coptpy
import numpy as np
from coptpy import COPT

from formulations.core.errors import CannotRun, SizeLimited, Unlicensed
from formulations.core.solution import Array, Solution, Stop
from formulations.outside import Probe
from formulations.outside.common.run import (
    Outcome,
    Run,
    attempt,
    iteration_counts,
    public_names,
    refused,
    solution,
)
from formulations.outside.common.steps import Decoder, OutsideMethod, Written
from formulations.outside.copt.process import silence, without_variable

_ADVICE = (
    "Get a licence (free for academics at shanshu.ai/copt), and save its two files in ~/copt "
    "or set COPT_LICENSE_DIR to their folder."
)
_TOO_LARGE = (
    "Without a licence COPT is for non-commercial use, and allows 10,000 variables and 10,000 constraints "
    f"in an LP, or 2,000 of each in any other model. {_ADVICE}"
)
_LICENCE_ERROR = 4
_BARRIER_TOLERANCES = ("BarPrimalTol", "BarDualTol", "BarGapTol")
"""The barrier heeds only these, which `COPT.Param` does not list."""
_STOPS: dict[str, Stop] = {
    "OPTIMAL": "converged",
    "TIMEOUT": "time-limit",
    "INFEASIBLE": "infeasible",
    "UNBOUNDED": "unbounded",
    "IMPRECISE": "gave-up",
    "ITERLIMIT": "gave-up",
}
_OF_DUAL: dict[Stop | None, Stop] = {"infeasible": "unbounded", "unbounded": "infeasible"}
_OTHER_STATUSES = ("UNSTARTED", "INF_OR_UNB", "NUMERICAL", "UNFINISHED", "INTERRUPTED")
_STATUS_NAMES = {getattr(COPT, name): name for name in (*_STOPS, *_OTHER_STATUSES)}


class Form(NamedTuple):
    """A model from `new_model()`. Its variables are the scalar ones, and then the entries of the matrices.

    Its multipliers w are those of the linear rows, of the rows with matrices, of the scalar variables' bounds
    and of the LMIs, for the Lagrangian f − wᵀ(Ax − b). A ray has only the first.
    """

    model: coptpy.Model
    decoder: Decoder = Decoder()
    dualised: bool = False
    """Whether the model is the problem's dual, so that its variables and multipliers change places."""


def method(build: Callable[[Any], Form], **steps: Any) -> OutsideMethod:
    return OutsideMethod(build, solve, _write, **steps)


def solve(form: Form, run: Run) -> Solution:
    with form.model as model:
        build_seconds = run.elapsed
        for name, value in parameters(run).items():
            try:
                model.setParam(name, value)
            except (coptpy.CoptError, TypeError, ValueError):
                raise refused("COPT", name, value) from None
        optimize(model)
        ending = outcome(model, dualised=form.dualised)
        found = solution(ending, None, build_seconds)
        if ending.stop in _OF_DUAL:
            return replace(found, ray=_ray(model, ending.stop) if form.decoder.multipliers else None)
        if not model.haslpsol:
            return found
        x, dual = (_multipliers, _variables) if form.dualised else (_variables, _multipliers)
        return replace(found, x=x(model), dual=dual(model) if form.decoder.multipliers else None)


def _variables(model: coptpy.Model) -> Array:
    return _joined((model.cols, model.getValues), (model.psdcols, model.getPsdValues))


def _multipliers(model: coptpy.Model) -> Array:
    return _joined(
        (model.rows, model.getDuals),
        (model.psdconstrs, model.getPsdDuals),
        (model.cols, model.getRedcosts),
        (model.lmiconstrs, model.getLmiDuals),
    )


def _joined(*parts: tuple[int, Callable[[], list[float]]]) -> Array:
    """Each part is a count and a function that reads the values, which fails if there are none."""
    return np.concatenate([np.zeros(0), *(read() for count, read in parts if count)])


def _ray(model: coptpy.Model, stop: Stop | None) -> Array | None:
    """COPT gives one only for a linear programme, and only when asked. Infeasibility needs no objective."""
    if model.qconstrs or model.cones or model.expcones or model.psdcols or model.lmiconstrs:
        return None
    if model.hasqobj:
        if stop == "unbounded":
            return None
        model.delQuadObj()
    model.setParam("ReqFarkasRay", 1)
    model.setParam("LpMethod", 1)  # Only the simplex method gives one.
    model.setParam("TimeLimit", max(model.getParam("TimeLimit") - model.solvingtime, 0))
    model.reset()
    optimize(model)
    if stop == "unbounded":
        return np.array(model.getInfo("PrimalRay", model.getVars())) if model.hasprimalray else None
    return np.array(model.getInfo("DualFarkas", model.getConstrs())) if model.hasdualfarkas else None


def _write(_form: Form, _stem: Path, _gurobi_format: str) -> Written:
    raise CannotRun("Only MOSEK's and Gurobi's models can be exported.")


def start() -> None:
    """Check out the licence, and start the engine."""
    _takes(10_001, linear=True)
    _takes(2_001, linear=False)


def release() -> None:
    """Give the licence back. The next use checks it out again."""
    if environment.cache_info().currsize:
        environment().close()
    environment.cache_clear()
    _takes.cache_clear()


def probe() -> Probe:
    return attempt(lambda: require(10_001, linear=True))


@cache
def environment() -> coptpy.Envr:
    """The process's one silent environment. It holds the licence, and nothing of any model."""
    config = coptpy.EnvrConfig()
    config.set("nobanner", "1")
    try:
        with silence():
            started = coptpy.Envr(config)
        _choose_kernels(started)
    except coptpy.CoptError as error:
        raise _unlicensed(error) from None
    return started


def _choose_kernels(started: coptpy.Envr) -> None:
    """Solve a small dense QP, at which COPT's copy of Intel's MKL settles which processor it runs on.

    On some AMD processors a live Gurobi environment names one in MKL_DEBUG_CPU_TYPE. COPT's MKL would read
    that number as a Xeon Phi, and die of an illegal instruction.
    """
    with without_variable("MKL_DEBUG_CPU_TYPE"), started.createModel() as model:
        model.setParam("Logging", 0)
        model.setParam("Threads", 1)
        x = model.addMVar(20)
        model.setObjective(x @ (np.eye(20) + 1) @ x - x.sum())
        model.solve()


def new_model() -> coptpy.Model:
    model = environment().createModel()
    model.setParam("Logging", 0)
    return model


def require(size: int, *, linear: bool) -> None:
    """Raise now if the licence would refuse a model with this many variables, or constraints."""
    if not admits(size, linear=linear):
        raise SizeLimited(_TOO_LARGE)


def admits(size: int, *, linear: bool) -> bool:
    limit = 10_000 if linear else 2_000
    return size <= limit or _takes(limit + 1, linear=linear)


@cache
def _takes(variables: int, *, linear: bool) -> bool:
    """Whether COPT solves an empty model of this size."""
    with new_model() as model:
        model.setParam("Threads", 1)
        first = model.addMVar(variables)[0].item()
        if not linear:
            model.setObjective(first * first)
        try:
            model.solve()
        except coptpy.CoptError as error:
            if error.retcode != _LICENCE_ERROR:
                raise
            return False
    return True


def parameters(run: Run) -> dict[str, Any]:
    tuned = {
        **dict.fromkeys(("FeasTol", "DualTol"), float(np.clip(run.tol, 1e-9, 1e-4))),
        **dict.fromkeys(_BARRIER_TOLERANCES, min(run.tol, 1.0)),
        "PDLPTol": float(np.clip(run.tol, 1e-12, 1e-4)),
    }
    limits = {"TimeLimit": min(run.remaining, 1e20), "Logging": 0}
    return limits | run.options(tuned, {"Threads": min(run.threads, 128) or -1})


def option_names() -> list[str]:
    return [*public_names(COPT.Param), *_BARRIER_TOLERANCES]


def optimize(model: coptpy.Model) -> None:
    try:
        model.solve()
        if status(model) == "INF_OR_UNB":  # Without presolve, COPT can tell which.
            model.setParam("Presolve", 0)
            model.setParam("TimeLimit", max(model.getParam("TimeLimit") - model.solvingtime, 0))
            model.solve()
    except coptpy.CoptError as error:
        if error.retcode != _LICENCE_ERROR:
            raise
        raise _refused_solve(error) from None


def _refused_solve(error: coptpy.CoptError) -> CannotRun:
    """A model that is too large gets the same code as a licence that is lost."""
    return SizeLimited(_TOO_LARGE) if _takes(1, linear=True) else _unlicensed(error)


def refusal(error: coptpy.CoptError) -> CannotRun | None:
    """Of an error in an environment that is not ours. None if it is not about the licence."""
    if error.retcode != _LICENCE_ERROR:
        return None
    if "solve" not in error.message:
        return _unlicensed(error)
    try:
        return _refused_solve(error)
    except Unlicensed as lost:
        return lost
    finally:
        release()


def start_again(model: coptpy.Model) -> None:
    """If a solve of this model never began, raise what stopped it. No time is given for solving."""
    if model.status == COPT.UNSTARTED:
        model.setParam("TimeLimit", 0)
        model.solve()


def status(model: coptpy.Model) -> str:
    return _STATUS_NAMES.get(model.status, f"status {model.status}")


def outcome(model: coptpy.Model, *, dualised: bool = False) -> Outcome:
    stop = _STOPS.get(status(model), "gave-up" if model.haslpsol else "failed")
    counts = iteration_counts(
        ipm=model.barrieriter, simplex=model.simplexiter, pdlp=model.getAttr("PDLPIter")
    )
    stop = _OF_DUAL.get(stop, stop) if dualised else stop
    return Outcome(stop, status(model), int(sum(counts.values())), model.solvingtime, counts)


def _unlicensed(error: coptpy.CoptError) -> Unlicensed:
    cause = " ".join(error.message.split()).rstrip(".")
    return Unlicensed(f"COPT has no valid licence: {cause} (error {error.retcode}). {_ADVICE}")


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    if data["dims"].psd and data["dims"].exp:
        raise CannotRun("cvxpy gives COPT a wrong model if it has both semidefinite and exponential cones.")
    # cvxpy takes no environment. It would start one in each solve, with a noisy search for a licence.
    started, own = environment(), coptpy.Envr
    coptpy.Envr = lambda *_: started
    try:
        raw = call(**parameters(run))
    finally:
        coptpy.Envr = own
    if status(raw["model"]) == "UNSTARTED":
        optimize(raw["model"])  # cvxpy swallowed an error. This raises it again.
    ending = outcome(raw["model"], dualised=bool(data["dims"].psd))
    # cvxpy passes a last iterate on only under this status.
    has_point = "primal" in raw and ending.stop not in _OF_DUAL
    return (raw | {"status": "optimal_inaccurate"} if has_point else None), ending
