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

from formulations.solution import Array, Callback, Solution, Stop


class Step(NamedTuple):
    x: Array
    residual: float
    """The relative measure that `tol` limits. Infinity means that this step must not be the last."""
    count: int = 1
    """How many iterations the step made: a compiled method yields after several."""
    dual: Array | None = None
    history: Mapping[str, float] | None = None


class Halt(Exception):
    """Raised by a method that sees that it cannot converge. Its last point is returned, with the advice."""

    def __init__(self, stop: Stop, advice: str) -> None:
        super().__init__(advice)
        self.stop, self.advice = stop, advice


def drive(
    steps: Iterator[Step],
    *,
    tol: float = 1e-6,
    max_iterations: int = 100_000,
    time_limit: float = math.inf,
    callback: Callback | None = None,
) -> Solution:
    """Take steps until the residual is within `tol`, or a limit is reached."""
    deadline = time.perf_counter() + time_limit
    history: dict[str, list[float]] = defaultdict(list)
    x, dual, k = None, None, 0

    def finish(stop: Stop, message: str = "") -> Solution:
        return Solution(x, k, stop=stop, message=message, dual=dual, history=dict(history))

    try:
        # Divergence is reported once, below, instead of as a stream of warnings.
        with np.errstate(over="ignore", invalid="ignore"):
            for step in steps:
                x, dual, k = step.x, step.dual, k + step.count
                if step.history is not None:
                    for name, value in {"iteration": k, **step.history}.items():
                        history[name].append(value)
                if callback is not None:
                    callback(x, k)
                if step.residual <= tol:
                    return finish("converged")
                if math.isnan(step.residual):
                    return finish("diverged", "The iterates overflowed. Try a smaller step or rescaled data.")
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

    @wraps(steps)
    def method(problem: Any, **options: Any) -> Solution:
        limits = {name: options.pop(name, default) for name, default in defaults.items()}
        shared = {name: value for name, value in limits.items() if name in own}
        return drive(steps(problem, **options, **shared), **limits)

    parameters = [*own.values(), *(control for name, control in controls.items() if name not in own)]
    method.__signature__ = inspect.Signature(parameters, return_annotation=Solution)  # type: ignore[attr-defined]
    return method
