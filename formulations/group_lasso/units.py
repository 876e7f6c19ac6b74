"""A change of units for the outside solvers, whose tolerances are partly absolute."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np

from formulations.backends import export
from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array, Solution


def in_natural_units(method: Callable[..., Solution]) -> Callable[..., Solution]:
    """Let the method solve for A/α, b/β and μ/(αβ), and multiply its point by β/α.

    α and β are the sizes of the entries of A and b, rounded to powers of two so that no digit is lost.
    """

    @wraps(method)
    def solve(problem: GroupLasso, **controls: Any) -> Solution:
        A, b, mu = problem.A, problem.b, problem.mu
        alpha = _size(A if isinstance(A, np.ndarray) else A.data) or 1.0
        beta = _size(b) or mu / alpha
        scaled = GroupLasso(A / alpha, b / beta, mu / alpha / beta, problem.x0 * (alpha / beta), None)
        export.describe(objective=beta**2, point=beta / alpha)
        solution = method(scaled, **controls)
        return solution if solution.x is None else replace(solution, x=solution.x * (beta / alpha))

    return solve


def _size(entries: Array) -> float:
    """The power of two nearest to the root mean square of the nonzero entries, or 0 if there are none."""
    count = np.count_nonzero(entries)
    return float(2 ** np.round(np.log2(np.linalg.norm(entries) / np.sqrt(count)))) if count else 0.0
