"""The one loop that every iterative method runs in.

A method is a generator: its locals are its state, and each `yield` ends a step. The driver owns the
rest: stopping, limits, the callback and the history.
"""

import inspect
import math
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError, unknown
from formulations.core.solution import Array, Callback, Solution, Stop

from . import tally
from .interrupts import interruptible
from .stall import StallDetector, stalled_at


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


Steps = Iterator[Step]
"""What the generator of a method returns."""


class Halt(Exception):
    """Raised by a method that sees that it cannot converge. Its point is returned, with the advice.

    `ray` is the certificate of a stop that is "infeasible" or "unbounded", and becomes `Solution.ray`.
    """

    def __init__(self, stop: Stop, advice: str, ray: Array | None = None) -> None:
        super().__init__(advice)
        self.stop, self.advice, self.ray = stop, advice, ray


def drive(
    steps: Steps,
    *,
    tol: float = 1e-6,
    max_iterations: int = 100_000,
    time_limit: float = math.inf,
    callback: Callback | None = None,
) -> Solution:
    """Take steps until the residual is within `tol`, or a limit is reached.

    Parameters
    ----------
    tol : float
        The run has converged once the method's residual is at most this.
    max_iterations : int
        The run gives up after this many iterations.
    time_limit : float
        In seconds. The clock is read between steps, so a run can overshoot by one step.
    callback : callable, optional
        Called as ``callback(x, iterations)`` after each step, which in a compiled method may hold many
        iterations. Copy `x` to keep it. One that has the parameters `dual` and `counts` also gets the
        multipliers, if there are any, and the work so far.

    Returns
    -------
    Solution
        The point `x`, the number of `iterations`, the reason to `stop`, and a `message` with advice if the
        run did not converge. `dual`, `ray` and `history` are filled by the methods that have them. `counts`
        holds the `matvecs` and `factorisations`.
    """
    deadline = time.perf_counter() + time_limit
    history: dict[str, list[float]] = defaultdict(list)
    x, dual, k = None, None, 0
    best, lowest, detector = None, math.inf, StallDetector()
    show = None if callback is None else _with_extras(callback)

    def finish(stop: Stop, message: str = "", ray: Array | None = None) -> Solution:
        point, multipliers = (x, dual) if best is None or stop == "converged" else best
        return Solution(
            point,
            k,
            stop=stop,
            message=message,
            dual=multipliers,
            ray=ray,
            history=dict(history),
            counts=tally.so_far(),
        )

    try:
        # Divergence is reported once, below, instead of as a stream of warnings.
        with np.errstate(over="ignore", invalid="ignore"):
            for step in steps:
                x, dual, k = step.x, step.dual, k + step.iterations
                if step.history is not None:
                    for name, value in {"iteration": k, **step.history}.items():
                        history[name].append(value)
                if show is not None:
                    show(x, k, dual)
                if step.residual <= tol:
                    return finish("converged")
                if math.isnan(step.residual):
                    return finish("diverged", "The iterates overflowed. Try a smaller step or rescaled data.")
                if step.objective is not None:
                    detector.note(k, step.objective, step.residual)
                    if step.objective <= lowest:  # Copied, since a method may overwrite what it yields.
                        best, lowest = (x.copy(), None if dual is None else dual.copy()), step.objective
                if best is not None and detector.stalled(k):
                    return finish("gave-up", stalled_at(detector.residual.lowest))
                if k >= max_iterations:
                    return finish("gave-up", f"Stopped at {k:,} iterations. Raise max_iterations.")
                if time.perf_counter() > deadline:
                    return finish("time-limit")
    except Halt as halt:
        return finish(halt.stop, halt.advice, halt.ray)
    return finish("gave-up", "No further progress is possible in double precision.")


def _with_extras(callback: Callable[..., None]) -> Callable[[Array, int, Array | None], None]:
    names: Container[str] = ()
    with suppress(TypeError, ValueError):  # Some built-in functions have no signature.
        names = inspect.signature(callback).parameters
    if "dual" in names and "counts" in names:
        return lambda x, k, dual: callback(x, k, dual=dual, counts=tally.so_far())
    return lambda x, k, _: callback(x, k)


def iterative(steps: Callable[..., Steps]) -> Callable[..., Solution]:
    """Turn `steps(problem, *, options)` into a method that also takes the keyword arguments of `drive`.

    A generator that names one of them, usually `tol`, is given it too. The generator's docstring ends with
    a Parameters section for its own options, which the rest of `drive`'s docstring then continues.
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
        for name in ("tol", "time_limit"):
            if not isinstance(value := limits[name], int | float | np.number) or not value >= 0:
                raise InputError(f"{name} must be a number of at least 0, but it is {value!r}")
            limits[name] = float(value)  # For another type, a kernel would be compiled again.
        limits["max_iterations"] = validation.integer("max_iterations", limits["max_iterations"])
        shared = {name: value for name, value in limits.items() if name in own}
        with interruptible(), tally.from_zero():
            return drive(steps(problem, **options, **shared), **limits)

    parameters = [*own.values(), *(control for name, control in controls.items() if name not in own)]
    method.__signature__ = inspect.Signature(parameters, return_annotation=Solution)  # type: ignore[attr-defined]
    documented_controls = (inspect.getdoc(drive) or "").partition("----------")[2]
    method.__doc__ = (inspect.getdoc(steps) or "") + documented_controls
    return method
