"""The one loop that every iterative method runs in.

A method is a generator: its locals are its state, and each `yield` ends a step. The driver owns the
rest: stopping, limits, the callback and the history.
"""

import inspect
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from formulations import validation
from formulations.errors import InputError, unknown
from formulations.solution import Array, Callback, Solution, Stop

_PATIENCE = 4_000
"""The fewest iterations without progress that count as a stall."""


class Step(NamedTuple):
    x: Array
    residual: float
    """The relative measure that `tol` limits. Infinity means that this step must not be the last."""
    iterations: int = 1
    """How many iterations the step made: a compiled method yields after several."""
    dual: Array | None = None
    history: Mapping[str, float] | None = None
    objective: float | None = None
    """If given, a run ends when it stalls, and one that does not converge returns its lowest point."""


class Halt(Exception):
    """Raised by a method that sees that it cannot converge. Its point is returned, with the advice."""

    def __init__(self, stop: Stop, advice: str) -> None:
        super().__init__(advice)
        self.stop, self.advice = stop, advice


class _Record:
    """The lowest step so far, and when the objective or the residual last fell by more than noise."""

    def __init__(self) -> None:
        self.best: Step | None = None
        self.lowest = self.objective = self.residual = math.inf
        self.progress = 0

    def note(self, step: Step, objective: float, k: int) -> None:
        if objective <= self.lowest:
            # A method may go on to overwrite the arrays that it yields.
            dual = None if step.dual is None else step.dual.copy()
            self.best, self.lowest = Step(step.x.copy(), step.residual, dual=dual), objective
        if objective + 1e-10 * abs(objective) < self.objective:
            self.objective, self.progress = objective, k
        if step.residual < 0.9 * self.residual:
            self.residual, self.progress = step.residual, k

    def stalled(self, k: int) -> bool:
        """A method that was slow to get this far is given as long again."""
        return self.best is not None and k - self.progress > max(_PATIENCE, self.progress)


def drive(
    steps: Iterator[Step],
    *,
    tol: float = 1e-6,
    max_iterations: int = 100_000,
    time_limit: float = math.inf,
    callback: Callback | None = None,
) -> Solution:
    """Take steps until the residual is within `tol`, or a limit is reached."""
    for name, value in {"tol": tol, "time_limit": time_limit}.items():
        if not isinstance(value, int | float | np.number) or not value >= 0:
            raise InputError(f"{name} must be a number of at least 0, but it is {value!r}")
    max_iterations = validation.integer("max_iterations", max_iterations)
    deadline = time.perf_counter() + time_limit
    history: dict[str, list[float]] = defaultdict(list)
    x, dual, k = None, None, 0
    record = _Record()

    def finish(stop: Stop, message: str = "") -> Solution:
        best = None if stop == "converged" else record.best
        point, multipliers = (x, dual) if best is None else (best.x, best.dual)
        return Solution(point, k, stop=stop, message=message, dual=multipliers, history=dict(history))

    try:
        # Divergence is reported once, below, instead of as a stream of warnings.
        with np.errstate(over="ignore", invalid="ignore"):
            for step in steps:
                x, dual, k = step.x, step.dual, k + step.iterations
                if step.history is not None:
                    for name, value in {"iteration": k, **step.history}.items():
                        history[name].append(value)
                if callback is not None:
                    callback(x, k)
                if step.residual <= tol:
                    return finish("converged")
                if math.isnan(step.residual):
                    return finish("diverged", "The iterates overflowed. Try a smaller step or rescaled data.")
                if step.objective is not None:
                    record.note(step, step.objective, k)
                if record.stalled(k):
                    return finish("gave-up", f"Stalled at a residual near {record.residual:.0e}. Loosen tol.")
                if k >= max_iterations:
                    return finish("gave-up", f"Stopped at {k:,} iterations. Raise max_iterations.")
                if time.perf_counter() > deadline:
                    return finish("time-limit")
    except Halt as halt:
        return finish(halt.stop, halt.advice)
    return finish("gave-up", "No further progress is possible in double precision.")


def iterative(steps: Callable[..., Iterator[Step]]) -> Callable[..., Solution]:
    """Turn `steps(problem, *, options)` into a method that also takes the keyword arguments of `drive`.

    A generator that names one of them, usually `tol`, is given it too.
    """
    own = inspect.signature(steps).parameters
    controls = dict(list(inspect.signature(drive).parameters.items())[1:])
    defaults = {name: own.get(name, control).default for name, control in controls.items()}
    known = [*list(own)[1:], *(name for name in controls if name not in own)]

    @wraps(steps)
    def method(problem: Any, **options: Any) -> Solution:
        for name in options:
            if name not in known:
                raise unknown("option", name, known)
        limits = {name: options.pop(name, default) for name, default in defaults.items()}
        shared = {name: value for name, value in limits.items() if name in own}
        return drive(steps(problem, **options, **shared), **limits)

    parameters = [*own.values(), *(control for name, control in controls.items() if name not in own)]
    method.__signature__ = inspect.Signature(parameters, return_annotation=Solution)  # type: ignore[attr-defined]
    return method
