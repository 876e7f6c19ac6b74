"""The decorator of the classic methods, which settles what a ray of falling objective means."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core.solution import Solution

from ..driver import Halt, Step, Steps, iterative
from . import rays


def classic(steps: Callable[..., Steps]) -> Callable[..., Solution]:
    """Like `iterative`, but a problem is called unbounded only once a feasible point is found too.

    Iterates that run along a ray grow too large to show that. So the method is run again with no objective,
    and ends at a feasible point or finds that there is none.
    """

    @wraps(steps)
    def both_phases(problem: Conic, **options: Any) -> Steps:
        problem = problem.with_cones
        rays.halt_if_crossed(problem)
        try:
            yield from steps(problem, **options)
        except Halt as halt:
            if halt.stop != "unbounded":
                raise
            constraints = replace(problem, P=sparse.csr_array(problem.P.shape), q=0 * problem.q, r=0.0)
            for step in steps(constraints, **options):
                yield Step(step.x, math.inf, step.iterations)
                if rays.is_feasible(problem, step.x):
                    raise

    return iterative(both_phases)
