"""What the back ends share: a run's controls and clock, and the wording of its outcome."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from inspect import Parameter, Signature
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from formulations.conic.problem import Conic
from formulations.core import clock, validation
from formulations.core.errors import CannotRun, InputError, SizeLimited, Unlicensed, unknown
from formulations.core.solution import Array, Solution, Stop
from formulations.outside import Probe

USUAL_ITERATIONS, _MOST_ITERATIONS = 100_000, 2**31 - 2
_CONTROLS: dict[str, Any] = {"tol": 1e-6, "time_limit": math.inf, "threads": 0}


class Outcome(NamedTuple):
    """A solver's own account of a run."""

    stop: Stop | None
    native_status: str
    iterations: int | None
    seconds: float
    counts: Mapping[str, float] = MappingProxyType({})


def iteration_counts(**by_algorithm: float) -> dict[str, float]:
    """Of a solver that has several algorithms: the iterations of those that ran."""
    return {f"{name}_iterations": int(count) for name, count in by_algorithm.items() if count > 0}


class Run:
    """Validated controls, the solver's options, and a clock that starts before the model is built.

    If `tol` is None, the solver runs at its own defaults. `native` are options by the solver's own names.
    """

    def __init__(
        self, tol: float | None, time_limit: float, threads: int, native: Mapping[str, Any] | None = None
    ) -> None:
        self.at_defaults = tol is None
        self.tol = 1e-6 if tol is None else validation.positive("tol", tol)
        self.threads = validation.integer("threads", threads, least=0)
        self._limit = math.inf if time_limit == math.inf else validation.positive("time_limit", time_limit)
        self.native, self._used = native or {}, dict[str, Any]()
        self._start = clock.now()

    def options(self, tuned: Mapping[str, Any], always: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """What the solver is given. `tuned` are left out at its defaults, and native options override all."""
        self._used = {**({} if self.at_defaults else tuned), **(always or {}), **self.native}
        return dict(self._used)

    def recorded(self, found: Solution) -> Solution:
        """With the options that the solver was given."""
        return replace(found, solver_options=self._used)

    @property
    def elapsed(self) -> float:
        return clock.now() - self._start

    @property
    def late(self) -> bool:
        return self.elapsed >= self._limit

    @property
    def remaining(self) -> float:
        """Never 0, which some solvers read as no limit."""
        return max(self._limit - self.elapsed, 1e-9)

    def iteration_limit(self, given: int | None) -> int:
        """For a first-order solver. Unless one is given, a time limit alone stops it, if there is one."""
        if given is not None:
            return validation.integer("max_iterations", given, most=_MOST_ITERATIONS)
        return USUAL_ITERATIONS if self._limit == math.inf else _MOST_ITERATIONS


def outside(*controls: str, **options: Any) -> Callable[[Callable[..., Solution]], Callable[..., Solution]]:
    """Turns `solve(problem, run, **options)` into a method. Each option is given with its default.

    The method takes `tol`, the other `controls` that the solver has, those options, and any native ones.
    """
    defaults = {name: _CONTROLS[name] for name in ("tol", *controls)} | options

    def decorate(solve: Callable[..., Solution]) -> Callable[..., Solution]:
        @wraps(solve)
        def method(problem: Any, **native: Any) -> Solution:
            own = _CONTROLS | {name: native.pop(name, default) for name, default in defaults.items()}
            run = Run(own.pop("tol"), own.pop("time_limit"), own.pop("threads"), native)
            form = problem.with_cones if isinstance(problem, Conic) else problem
            return run.recorded(solve(form, run, **own))

        keywords = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=value) for name, value in defaults.items()
        ]
        first, last = (
            Parameter("problem", Parameter.POSITIONAL_OR_KEYWORD),
            Parameter("native", Parameter.VAR_KEYWORD),
        )
        method.__signature__ = Signature([first, *keywords, last])  # type: ignore[attr-defined]
        return method

    return decorate


def solution(outcome: Outcome, x: Array | None, build_seconds: float, bound: float | None = None) -> Solution:
    said = f"The solver ended with {outcome.native_status}"
    advice = {
        "gave-up": f"{said}, short of its tolerance.",
        "failed": f"{said}. Check that the problem's data are well scaled.",
        "infeasible": f"{said}: it finds no feasible point.",
        "unbounded": f"{said}: it finds that the objective falls without limit.",
    }
    return Solution(
        x,
        outcome.iterations,
        stop=outcome.stop,
        message=advice.get(outcome.stop or "", ""),
        native_status=outcome.native_status,
        bound=bound,
        build_seconds=build_seconds,
        solver_seconds=outcome.seconds,
        counts=dict(outcome.counts),
    )


def convex_solution(
    outcome: Outcome, z: Any, y: Any, build_seconds: float, multipliers: Callable[[Array], Array] = np.asarray
) -> Solution:
    """The answer of a convex solver, which leaves a ray in y or z if it finds that there is no optimum.

    `multipliers` gives the problem's from y.
    """
    x = None if z is None else np.array(z, dtype=np.float64)
    dual = None if y is None else np.array(y, dtype=np.float64)
    with clock.off_the_clock():
        dual = None if dual is None else multipliers(dual)
    if outcome.stop in ("infeasible", "unbounded", "failed"):
        ray = {"infeasible": dual, "unbounded": x}.get(outcome.stop)
        return replace(solution(outcome, None, build_seconds), ray=ray)
    return replace(solution(outcome, x, build_seconds), dual=dual)


def no_optimum(outcome: Outcome, build_seconds: float) -> Solution:
    """Neither claim is made for a solver that does not say which it means."""
    said = "The solver finds the problem infeasible or unbounded, but does not say which."
    return replace(solution(outcome, None, build_seconds), message=said)


def refused(solver: str, name: str, value: Any) -> InputError:
    return InputError(f"{solver} refuses the option {name} = {value!r}.")


def set_attributes(settings: Any, options: Mapping[str, Any], solver: str) -> None:
    """For a solver whose options are the attributes of an object."""
    for name, value in options.items():
        try:
            setattr(settings, name, value)
        except AttributeError:
            raise unknown("option", name, public_names(settings)) from None
        except (TypeError, ValueError, OverflowError):
            raise refused(solver, name, value) from None


def public_names(settings: Any) -> list[str]:
    return [name for name in dir(settings) if not name.startswith("_")]


def attempt(trial: Callable[[], object]) -> Probe:
    """What the refusal of a trial solve, if any, says about its back end."""
    try:
        trial()
    except SizeLimited as refusal:
        return Probe("size-limited", str(refusal))
    except Unlicensed as refusal:
        return Probe("unlicensed", str(refusal))
    except CannotRun as refusal:
        return Probe("unavailable", str(refusal))
    return Probe("ready")
