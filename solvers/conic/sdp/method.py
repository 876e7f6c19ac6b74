"""Runs the iteration on a programme or on its dual, whichever has fewer variables."""

import math
import time

import numpy as np

from formulations.conic.problem import Conic
from formulations.core.memory import require_memory
from formulations.core.solution import Solution, Stop

from .dual import Dual
from .iteration import iterates

_PATIENCE, _MOST_STEPS, _NEAR = 8, 150, 1e-4
"""Steps without a better iterate that end a run whose error has been below `_NEAR`; and steps in all."""
_MARGIN = 0.1
"""The check measures row by row, and often finds a few times the error that the iteration does."""
_MATRICES = 20
"""About how many copies of each block a step holds."""


@np.errstate(all="ignore")
def solve(problem: Conic, *, tol: float, time_limit: float = math.inf) -> Solution:
    """The best iterate, for a linear objective and PSD cones alone. It finds no rays."""
    deadline, dual = time.perf_counter() + time_limit, Dual(problem)
    by_dual = 0 < len(dual.q) + dual.rows.equations < len(problem.q) + problem.rows.equations
    q, rows = (dual.q, dual.rows) if by_dual else (problem.q, problem.rows)
    require_memory(8 * (3 * (len(q) + rows.equations) ** 2 + 2 * _MATRICES * len(rows.b)), "The SDP method")

    tol = _MARGIN * tol
    best, best_step, before = None, 0, time.perf_counter()
    stop: Stop = "gave-up"
    for step, iterate in enumerate(iterates(q, rows)):
        if best is None or iterate.error < best.error:
            best, best_step = iterate, step
        now = time.perf_counter()
        if best.error <= tol or now + 2 * (now - before) > deadline:
            stop = "converged" if best.error <= tol else "time-limit"
            break
        if step >= (best_step + _PATIENCE if best.error < _NEAR else _MOST_STEPS):
            break
        before = now
    assert best is not None
    x, y = dual.pair(best.x, best.y) if by_dual else (best.x, best.y)
    return Solution(x, best_step, stop=stop, dual=problem.multipliers(y))
