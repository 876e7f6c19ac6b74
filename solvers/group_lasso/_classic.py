"""The decorator of the classic methods, which does what they all need before their first step."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Solution
from formulations.group_lasso import GroupLasso

from .. import tally
from ..driver import Step, Steps, iterative
from ._rows import norms

_RATIOS = {"rho", "balance"}


def classic(steps: Callable[..., Steps]) -> Callable[..., Solution]:
    """Like `iterative`, but it first checks the options, and answers x = 0 when μ ≥ μ_max.

    That covers A = 0 and b = 0, so a method may divide by ‖A‖ and by the objective.
    """

    @wraps(steps)
    def checked(problem: GroupLasso, **options: Any) -> Steps:
        options = {name: _option(name, value, steps.__annotations__[name]) for name, value in options.items()}
        tally.set_matvec(problem.A, problem.l)
        if norms(tally.product(problem.A.T, problem.b)).max() <= problem.mu:
            return iter([Step(np.zeros_like(problem.x0), 0.0, 0)])
        return steps(problem, **options)

    return iterative(checked)


def _option(name: str, value: Any, kind: Any) -> bool | float:
    if kind is bool:
        return validation.flag(name, value)
    number = validation.positive(name, value)
    if name in _RATIOS and number <= 1:
        raise InputError(f"{name} must be greater than 1, but it is {number:g}")
    return number
