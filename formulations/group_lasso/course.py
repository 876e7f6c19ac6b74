"""The calling convention of Peking University's optimisation course, in which much code is written."""

import inspect
from collections.abc import Callable
from numbers import Real
from typing import Any

from formulations.errors import InputError
from formulations.group_lasso.problem import GroupLasso
from formulations.layout import Layout
from formulations.method import CONTROLS
from formulations.solution import Solution

_WRITABLE = Layout(writable=True)
"""Such code often updates its arguments in place."""


def adapt(function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `(x0, A, b, mu, opts) -> (x, iterations, out)` into a method, and leave others as they are."""
    parameters = inspect.signature(function).parameters.values()
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if (
        len(positional) < 4
        or positional[2].default is not positional[2].empty
        or positional[1].name in CONTROLS
    ):
        return function

    def method(problem: GroupLasso, **opts: Any) -> Solution:
        arrays = map(_WRITABLE.arrange, (problem.x0, problem.A, problem.b))
        arguments = *arrays, problem.mu, opts
        returned = function(*arguments[: len(positional)])
        if not isinstance(returned, tuple | list) or len(returned) < 2:
            raise InputError("A function of (x0, A, b, mu, opts) must return (x, iterations, out).")
        x, count = returned[:2]
        # The course writes −1 for an unknown count, and some ports list their iterations.
        known = (
            len(count) if isinstance(count, list) else int(float(count)) if isinstance(count, Real) else -1
        )
        return Solution(x, known if known >= 0 else None, stop=None)

    vars(method)["layout"] = "writable"  # So the harness makes the copies, before the clock starts.
    return method
