"""A change of units for the outside solvers, whose tolerances are partly absolute."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso


def in_natural_units(build: Callable[[GroupLasso], Any]) -> Callable[[GroupLasso], Any]:
    """Build the form for A/α, b/β and μ/(αβ), and have its point multiplied by β/α.

    α and β are the sizes of the entries of A and b, rounded to powers of two so that no digit is lost.
    """

    def build_scaled(problem: GroupLasso) -> Any:
        A, b, mu = problem.A, problem.b, problem.mu
        alpha = _size(A if isinstance(A, np.ndarray) else A.data) or 1.0
        beta = _size(b) or mu / alpha
        form = build(GroupLasso(A / alpha, b / beta, mu / alpha / beta, problem.x0 * (alpha / beta), None))
        return form._replace(decoder=replace(form.decoder, factors=beta / alpha, objective=beta**2))

    return build_scaled


def _size(entries: Array) -> float:
    """The power of two nearest to the root mean square of the nonzero entries, or 0 if there are none."""
    count = np.count_nonzero(entries)
    return float(2 ** np.round(np.log2(np.linalg.norm(entries) / np.sqrt(count)))) if count else 0.0
