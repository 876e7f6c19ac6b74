"""A conic programme for SCS, which wants the cones sorted by kind."""

import math
from functools import partial
from typing import Any

import numpy as np

from formulations.backends import scs as backend
from formulations.backends._run import USUAL_ITERATIONS, Run
from formulations.clock import off_the_clock
from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite, places
from formulations.conic.outside._parts import SingleForm, upper_triangle
from formulations.conic.problem import Conic
from formulations.errors import CannotRun
from formulations.solution import Solution

_KINDS: list[type] = [SecondOrder, Semidefinite, Exponential, Power]


def solve(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    max_iterations: int | None = None,
    **native: Any,
) -> Solution:
    run = Run(tol, time_limit, 1, native)
    with off_the_clock():
        form = build(problem)
    return backend.solve(form, run, max_iterations)


solve_briefly = partial(solve, max_iterations=USUAL_ITERATIONS)
"""For the search for a reference, which must have time left for other attempts."""


def build(problem: Conic) -> backend.Form:
    cones = problem.cones
    if any(isinstance(cone, Power) and cone.size > 3 for cone in cones):
        raise CannotRun("SCS takes power cones of three entries only. Try clarabel.")
    ordered = sorted(places(cones, 0), key=lambda each: _KINDS.index(type(each[0])))
    order = np.concatenate([np.arange(0), *(np.arange(rows.start, rows.stop) for _, rows in ordered)])
    rows, b, equations, inequalities = SingleForm.of(problem, order)
    sizes = {
        "z": equations,
        "l": inequalities,
        "q": [c.size for c in cones if isinstance(c, SecondOrder) for _ in range(c.count)],
        "s": [c.order for c in cones if isinstance(c, Semidefinite) for _ in range(c.count)],
        "ep": sum(c.count for c in cones if isinstance(c, Exponential)),
        "p": [float(alpha) for c in cones if isinstance(c, Power) for alpha in c.alpha[:, 0]],
    }
    return backend.Form(upper_triangle(problem.P), problem.q, rows.matrix(), b, sizes, rows.multipliers)
