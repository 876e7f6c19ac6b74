"""Brackets the optimum between an exactly feasible point and exactly feasible multipliers near a pair.

The first-order estimate of a pair's error trusts the pair's own x and y for the sizes of the true ones.
With nearly parallel rows or collinear columns, those can be wrong by any factor.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.conic import exact
from formulations.conic.floors import Floors
from formulations.conic.problem import Conic, Rows
from formulations.conic.refinement import Refined, Refinement
from formulations.solution import Array
from formulations.thresholds import ACCUMULATED_ROUNDING, ROUNDING

_SETTLED = 1e-30
"""A miss that no condition number which refinement can cope with makes matter."""


class Bracket(NamedTuple):
    rise: float
    fall: float
    """How far the optimum may lie above and below f(x)."""
    exact: bool
    """Whether both ends hold exactly. If not, they only add to the first-order estimate."""
    x: Array
    y: Array
    """The refined pair. Refinement ignores curved cones, so it may have left them."""


def feasible_near(rows: Rows, floors: Floors, x: Array) -> Refined | None:
    """The step from x to a point that satisfies the linear rows, if one is found."""
    return _solution(rows, x, np.maximum(np.abs(x), floors.variables), floors.rows)


def around(problem: Conic, floors: Floors, x: Array, y: Array, size: float) -> Bracket | None:
    """`size` is that of the objective. None if no feasible point is found."""
    rows = problem.rows
    if (step := feasible_near(rows, floors, x)) is None:
        return None
    fall, miss, refined_y = _fall(problem, floors, x, y, size)
    exactly = max(step.miss, miss) <= _SETTLED and not rows.cones
    return Bracket(max(_change(problem, x, step.change), 0), fall, exactly, x + step.change, refined_y)


def _fall(problem: Conic, floors: Floors, x: Array, y: Array, size: float) -> tuple[float, float, Array]:
    """Also how much the multipliers behind it miss, and those. A fixed variable needs no balance."""
    rows, n, free = problem.rows, len(x), ~problem.rows.fixed
    slack = exact.slack(rows.A, rows.b, x)
    signs = sparse.eye_array(rows.inequalities, n + len(y), k=n + rows.equations)
    M = sparse.vstack([sparse.hstack([problem.P, rows.A.T], format="csr")[free], -signs], format="csr")
    dual = Rows(
        M, np.append(-problem.q[free], np.zeros(rows.inequalities)), int(free.sum()), rows.inequalities
    )
    # A multiplier on a row with much slack costs much, so it moves little.
    y_units = np.maximum(np.abs(y), np.fmin(floors.multipliers, size / np.abs(slack)))
    units = np.append(np.maximum(np.abs(x), floors.variables * free), y_units)
    least = np.append(floors.columns[free], np.zeros(rows.inequalities))
    if (step := _solution(dual, np.append(x, y), units, least)) is None:
        return math.inf, math.inf, y
    dx, dy = np.split(step.change, [n])
    # The Lagrangian is least at x + dx.
    lagrangian = _change(problem, x, dx) - (y + dy) @ (slack + exact.slack(rows.A, 0 * rows.b, dx))
    return max(-float(lagrangian), 0), step.miss, y + dy


def _solution(rows: Rows, x: Array, units: Array, floors: Array) -> Refined | None:
    """An exact one, if the rows that are tight have one; or else the first that holds to rounding.

    Rounded data may have neither, and then the closest step stands if it is very close.
    """
    refinement = Refinement(rows, x, units, floors)
    best = refinement.now
    for step in refinement.steps():
        if (best := min(best, step, key=lambda each: each.miss)).miss <= ROUNDING:
            further = refinement.steps_on_tight_rows() if best.miss > _SETTLED else ()
            return next((each for each in further if each.miss <= _SETTLED), best)
    rounded = not exact.is_unrounded(np.append(rows.A.data, rows.b))
    return best if rounded and best.miss <= ACCUMULATED_ROUNDING else None


def _change(problem: Conic, x: Array, step: Array) -> float:
    gradient, bend = -exact.slack(problem.P, -problem.q, x), -exact.slack(problem.P, 0 * x, step)
    return float(step @ (gradient + bend / 2))
