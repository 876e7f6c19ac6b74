"""Finds out why the steps have stalled, from two LPs that always have an optimum."""

import math
from collections.abc import Iterator

import numpy as np

from formulations.conic.problem import Conic

from ...driver import Step, Steps
from .. import rays
from ..auxiliary import least_violation, steepest_descent
from .entries import Entries
from .scaling import equilibrate
from .search import Search

_WORTH_A_TRY = 1e-6
"""The residual of such an LP from which its iterates are tried as rays."""


def diagnose(problem: Conic, margin: float, best: Step) -> Steps:
    """Halt if a ray is found. Until then each iteration yields `best`, so that the limits count it."""
    (m, n), A = problem.A.shape, problem.A.tocoo()
    entries = Entries(A.row.astype(np.uint32) + np.uint32(n), A.col.astype(np.uint32), A.data.copy())
    scales = equilibrate(entries, n + m)
    waiting = best._replace(residual=math.inf, iterations=1)
    for step in _iterates(least_violation(problem, scales[n:]), margin):
        yield waiting
        if rays.is_feasible(problem, point := step.x[:n].clip(problem.lb, problem.ub)):
            break
        if step.residual < _WORTH_A_TRY and step.dual is not None:
            rays.halt_if_infeasible(problem, step.dual[:m])
    else:
        return
    for step in _iterates(steepest_descent(problem, scales[:n]), margin):
        yield waiting
        if step.residual < _WORTH_A_TRY and (ray := rays.descent_ray(problem, step.x)) is not None:
            yield Step(point, math.inf, 0)  # The ray starts here.
            raise rays.unbounded(ray)


def _iterates(lp: Conic, margin: float) -> Iterator[Step]:
    return Search(lp).steps(margin, 0.0, 1)
