"""Brackets the optimum between an exactly feasible point and exactly feasible multipliers near a pair.

The first-order estimate of a pair's error trusts the pair's own x and y for the sizes of the true ones.
With nearly parallel rows or collinear columns, those can be wrong by any factor.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.conic.check import exact
from formulations.conic.check.floors import Floors, limit_lengths
from formulations.conic.check.refinement import Refined, Refinement
from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array
from formulations.core.thresholds import (
    ACCUMULATED_ROUNDING,
    EPSILON,
    EXACT_FOR_A_PAIR,
    LEAST_LEVER,
    ROUNDING,
    SWAMPED,
)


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
    exactly = max(step.miss, miss) <= EXACT_FOR_A_PAIR and not rows.cones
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
    # The Lagrangian is least at x + dx, but for what is left of its gradient.
    lagrangian = _change(problem, x, dx) - (y + dy) @ (slack + exact.slack(rows.A, 0 * rows.b, dx))
    doubt = np.abs(step.slack[: dual.equations]) @ np.abs(x + dx)[free] + ROUNDING * np.abs(y + dy) @ np.abs(
        slack
    )
    return max(-float(lagrangian), 0) + float(doubt), step.miss, y + dy


def _solution(rows: Rows, x: Array, units: Array, floors: Array) -> Refined | None:
    """An exact one; or, if the data are rounded and seem to have none, one that holds to their rounding."""
    refinement = Refinement(rows, x, _with_leverage(rows, x, units), floors)
    rounded = not exact.is_unrounded(np.append(rows.A.data, rows.b))
    best = refinement.now
    for step in refinement.steps():
        if (best := min(best, step, key=lambda each: each.miss)).miss <= (
            ROUNDING if rounded else EXACT_FOR_A_PAIR
        ):
            further = refinement.steps_on_tight_rows() if best.miss > EXACT_FOR_A_PAIR else ()
            best = next((each for each in further if each.miss <= EXACT_FOR_A_PAIR), best)
            break
    if best.miss > (ACCUMULATED_ROUNDING if rounded else EXACT_FOR_A_PAIR):
        return None
    # What is left is a share of the terms, and at a huge point that may be more than the limits.
    left = EXACT_FOR_A_PAIR if best.miss <= EXACT_FOR_A_PAIR else EPSILON
    return None if is_swamped(rows, np.abs(x) + np.abs(best.change), left) else best


def is_swamped(rows: Rows, x: Array, share: float = EPSILON) -> bool:
    """Whether x is so large that this share of its terms swamps a row's own limit, and the largest too."""
    M, limits = rows.magnitudes[: rows.linear], np.abs(rows.b)
    rounding = share * (M @ np.abs(x))
    # Each is taken over its row's largest coefficient, so that rows in different units compare.
    lengths = limit_lengths(rows.magnitudes, limits)
    own = ((lengths[: rows.linear] > 0) & (rounding > SWAMPED * limits[: rows.linear])).any()
    return bool(own and SWAMPED * lengths.max() < limit_lengths(M, rounding).max())


def _with_leverage(rows: Rows, x: Array, units: Array) -> Array:
    """Each unit is at least a share of the value at which the variable would dominate one of its rows."""
    M = rows.magnitudes[: rows.linear]
    M = M[np.diff(M.indptr) > 1]
    dominating = np.full(len(x), np.inf)
    np.minimum.at(dominating, M.indices, (M @ np.abs(x)).repeat(np.diff(M.indptr)) / M.data)
    return np.where((units > 0) & np.isfinite(dominating), np.maximum(units, LEAST_LEVER * dominating), units)


def _change(problem: Conic, x: Array, step: Array) -> float:
    gradient, bend = -exact.slack(problem.P, -problem.q, x), -exact.slack(problem.P, 0 * x, step)
    return float(step @ (gradient + bend / 2))
