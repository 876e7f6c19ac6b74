"""Gurobi: its environment, licence, parameters and statuses."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import gurobipy as gp
import numpy as np
from gurobipy import GRB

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
from formulations.outside.gurobi.env_file import licence_settings_only

_ADVICE = (
    "Get a full licence (free for academics at gurobi.com/academia), and save it as ~/gurobi.lic "
    "or set GRB_LICENSE_FILE to its path."
)
_MOST_VARIABLES = {False: 2000, True: 200}
"""What the size-limited licence allows, without and with quadratic terms."""
HAS_PDHG = hasattr(GRB, "METHOD_PDHG")
_STATUS_NAMES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}
_STOPS: dict[str, Stop] = {
    "OPTIMAL": "converged",
    "LOCALLY_OPTIMAL": "converged",
    "TIME_LIMIT": "time-limit",
    "INFEASIBLE": "infeasible",
    "UNBOUNDED": "unbounded",
    "SUBOPTIMAL": "gave-up",
    "ITERATION_LIMIT": "gave-up",
    "NODE_LIMIT": "gave-up",
    "WORK_LIMIT": "gave-up",
}


class Form(NamedTuple):
    """A model made in `environment()`, and the variables that hold the problem's point.

    Its multipliers w are those of the linear rows, for the Lagrangian f − wᵀ(Ax − b).
    """

    model: gp.Model
    x: gp.MVar
    overrides: Mapping[str, float] = MappingProxyType({})
    """Parameters that replace those which the run's controls give."""
    decoder: Decoder = Decoder()
    reduced_costs: bool = False
    """Whether the multipliers of an optimum go on with those of the bounds on `x`, if there is any row."""


def method(build: Callable[[Any], Form], **steps: Any) -> OutsideMethod:
    return OutsideMethod(build, solve, write, **steps)


def solve(form: Form, run: Run) -> Solution:
    """A global search also gives its bound."""
    with form.model as model:
        model.update()
        build_seconds = run.elapsed
        # The multipliers of a model with cones cost a further factorisation.
        multipliers = {"QCPDual": 1} if model.IsQCP and form.decoder.multipliers else {}
        for name, value in parameters(run, **multipliers, **form.overrides).items():
            try:
                model.setParam(name, value)
            except (gp.GurobiError, TypeError, ValueError):
                raise refused("Gurobi", name, value) from None
        optimize(model)
        found = solution(outcome(model), form.x.X if model.SolCount else None, build_seconds, _bound(model))
        if form.decoder.multipliers is None:
            return found
        if found.stop in ("infeasible", "unbounded"):
            return replace(found, x=None, ray=_ray(form, found.stop))
        return replace(found, dual=_multipliers(form))


def _multipliers(form: Form) -> Array | None:
    """Gurobi has none after an inaccurate solve with cones, or after a global search."""
    if not (form.model.NumConstrs or form.model.IsQCP):  # It has no reduced costs then.
        return np.zeros(0)
    with suppress(gp.GurobiError, AttributeError):
        return np.append(form.model.getAttr("Pi"), form.x.RC if form.reduced_costs else [])
    return None


def _ray(form: Form, stop: Stop) -> Array | None:
    """Gurobi gives one only for a linear programme, and only when asked. Infeasibility needs no objective."""
    model = form.model
    if model.IsQCP or (model.IsQP and stop == "unbounded"):
        return None
    if stop == "infeasible":
        model.setObjective(0)
    model.Params.InfUnbdInfo, model.Params.Method = 1, 0
    model.Params.TimeLimit = max(model.Params.TimeLimit - model.Runtime, 0)
    model.reset()
    optimize(model)
    with suppress(gp.GurobiError, AttributeError):  # It has none if the time is up, or if two bounds cross.
        return form.x.UnbdRay if stop == "unbounded" else -np.array(model.getAttr("FarkasDual"))
    return None


def write(form: Form, stem: Path, file_format: str) -> Written:
    """Only the variables' names last, since the LP format reorders them."""
    with form.model as model:
        model.update()
        variables = model.getVars()
        names = model.getAttr("VarName", variables)
        # Gurobi would replace such names in the file, and not say so.
        if len(set(names)) < len(names) or not all(
            re.fullmatch(r"[A-Za-z][\w\[\],]*", n, re.A) for n in names
        ):
            names = [f"C{j}" for j in range(len(names))]
            model.setAttr("VarName", variables, names)
        model.write(str(file := stem.with_suffix(f".{file_format}")))
        places = np.reshape([variable.index for variable in form.x.reshape(-1).tolist()], form.x.shape)
    return Written(file, names, places, parameters=form.overrides)


def start() -> None:
    """Check out the licence, start the engine, and learn whether the licence limits a model's size."""
    for quadratic in (False, True):
        _refusal(quadratic=quadratic)


def release() -> None:
    """Give the licence back. The next use checks it out again."""
    if environment.cache_info().currsize:
        environment().dispose()
    environment.cache_clear()
    _refusal.cache_clear()


def probe() -> Probe:
    return attempt(lambda: require(10_000, quadratic=False))


@cache
def environment() -> gp.Env:
    """The process's one silent environment. It holds the licence, and nothing of any model."""
    try:
        with licence_settings_only():
            return gp.Env(params={"OutputFlag": 0})
    except gp.GurobiError as error:
        # Starting does little but get a licence, and each kind of licence fails with its own code.
        raise _unlicensed(error) from None


def require(variables: int, constraints: int = 0, *, quadratic: bool) -> None:
    """Raise now if the licence would refuse a model of this size."""
    environment()
    if variables > _MOST_VARIABLES[quadratic] and (message := _refusal(quadratic=quadratic)):
        raise SizeLimited(message)
    if constraints > _MOST_VARIABLES[False] and (message := _refusal(quadratic=False)):
        raise SizeLimited(message)


@cache
def _refusal(*, quadratic: bool) -> str:
    """What Gurobi says to an empty model just beyond the size-limited licence; nothing if it solves it."""
    with gp.Model(env=environment()) as model:
        first = model.addMVar(_MOST_VARIABLES[quadratic] + 1)[0].item()
        if quadratic:
            model.setObjective(first * first)
        try:
            optimize(model)
        except SizeLimited as error:
            return str(error)
    return ""


def parameters(run: Run, **always: Any) -> dict[str, Any]:
    feasibility = float(np.clip(run.tol, 1e-9, 1e-2))
    tuned = {
        "BarConvTol": min(run.tol, 1.0),
        "BarQCPConvTol": min(run.tol, 1.0),
        "FeasibilityTol": feasibility,
        "OptimalityTol": feasibility,
        "MIPGap": run.tol,
        "MIPGapAbs": min(run.tol, 1e-10),
    }
    if HAS_PDHG:
        tuned |= {
            "PDHGAbsTol": feasibility,
            "PDHGRelTol": min(run.tol, 1.0),
            "PDHGConvTol": min(run.tol, 1.0),
        }
    return {"TimeLimit": run.remaining} | run.options(tuned, {"Threads": min(run.threads, 1024), **always})


def option_names() -> list[str]:
    return public_names(GRB.Param)


def optimize(model: gp.Model) -> None:
    try:
        model.optimize()
        if status(model) == "INF_OR_UNBD":  # Without these reductions, presolve can tell which.
            model.Params.DualReductions = 0
            model.Params.TimeLimit = max(model.Params.TimeLimit - model.Runtime, 0)
            model.reset()
            model.optimize()
    except gp.GurobiError as error:
        if found := refusal(error):
            raise found from None
        raise


def refusal(error: gp.GurobiError) -> CannotRun | None:
    """None if the error is not about the licence."""
    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return SizeLimited(
            "Gurobi's size-limited licence allows 2,000 variables and 2,000 constraints, or 200 "
            f"variables with quadratic terms, and refuses larger models (error {error.errno}). {_ADVICE}"
        )
    return _unlicensed(error) if error.errno == GRB.Error.NO_LICENSE else None


def start_again(model: gp.Model) -> None:
    """If a solve of this model never began, raise what stopped it. No time is given for solving."""
    if model.Status == GRB.LOADED:
        model.Params.TimeLimit = 0
        model.optimize()


def status(model: gp.Model) -> str:
    return _STATUS_NAMES[model.Status]


def outcome(model: gp.Model) -> Outcome:
    stop = _STOPS.get(status(model), "gave-up" if model.SolCount else "failed")
    # Gurobi has no count for an algorithm that did not run.
    names = {"ipm": "BarIterCount", "nlp": "NLBarIterCount", "pdlp": "PDHGIterCount", "simplex": "IterCount"}
    counts = iteration_counts(**{kind: getattr(model, name, 0) for kind, name in names.items()})
    return Outcome(stop, status(model), int(sum(counts.values())), model.Runtime, counts)


def _bound(model: gp.Model) -> float | None:
    # Only branch and bound defines this attribute. A barrier's ObjBound is no proof, and is left out.
    bound = getattr(model, "PoolObjBound", math.inf)
    return bound if abs(bound) < GRB.INFINITY else None


def _unlicensed(error: gp.GurobiError) -> Unlicensed:
    cause = " ".join(str(error).split()).rstrip(".")
    if "expired" not in cause.lower():
        meaning, advice = "Gurobi has no valid licence", _ADVICE
    elif (date := _bundled_expiry()) and date in cause:
        meaning = "The licence that comes with gurobipy has expired"
        advice = "A newer release brings a new one. Run: pip install --upgrade gurobipy"
    else:
        meaning = "Your Gurobi licence has expired"
        advice = (
            "Renew it at portal.gurobi.com; or remove its gurobi.lic and unset GRB_LICENSE_FILE, to use the "
            "size-limited licence that comes with gurobipy."
        )
    return Unlicensed(f"{meaning}: {cause} (error {error.errno}). {advice}")


def _bundled_expiry() -> str | None:
    """The last day of the licence that pip installs. Gurobi's error names the day, but not the file."""
    for file in Path(gp.__file__).parent.rglob("gurobi.lic"):
        if found := re.search(r"^EXPIRATION=(\S+)", file.read_text(errors="replace"), re.M):
            return found[1]
    return None


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    require(data["param_prob"].x.size, quadratic=bool(data["dims"].soc))
    # cvxpy would ask for the cones' multipliers, which cost a further factorisation.
    raw = call(env=environment(), reoptimize=True, **parameters(run, QCPDual=0))
    if status(raw["model"]) == "LOADED":
        optimize(raw["model"])  # cvxpy swallowed an error. This raises it again.
    return raw if raw["model"].SolCount else None, outcome(raw["model"])
