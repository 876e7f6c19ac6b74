"""The two proofs that a problem has no optimum.

Each is a vector v with −Mv in a cone and cᵀv < 0. That v nearly satisfies this proves nothing, since the
problem's solution may just be large. So v is refined, and it must still fall when its rows hold.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.conic.check.exact import is_unrounded
from formulations.conic.check.refinement import Refined, Refinement, is_small
from formulations.conic.problem import Conic, Rows
from formulations.core.evidence import Ray
from formulations.core.solution import Array
from formulations.core.thresholds import (
    ACCUMULATED_ROUNDING,
    CANCELLED,
    CONE_ROUNDING,
    LASTING_FALL,
    NEARLY_A_RAY,
    ROUNDING,
    TILT,
)


def infeasibility(rows: Rows, y: Array, least_sizes: Array, sizes: Array) -> Ray | None:
    """Farkas: y in the dual cone with Aᵀy = 0 and bᵀy < 0. A feasible point would give bᵀy = sᵀy ≥ 0.

    The margin is that of points at which the rows have these `sizes`.
    """
    y = rows.into_dual(y / np.abs(y).max(initial=0))
    fall = -math.fsum(rows.b * y) if np.isfinite(y).all() else 0.0
    # Files hold limits such as 1e-16 where 0 is meant, and a contradiction of that size is not one.
    if not fall > ROUNDING * (least_sizes @ np.abs(y)):
        return None
    maps = [sparse.eye_array(rows.inequalities), *(cone.from_dual() for cone in rows.cones)]
    in_cone = sparse.block_diag(maps) @ sparse.eye_array(len(y) - rows.equations, len(y), k=rows.equations)
    found = _refined(_homogeneous(rows.A.T, -in_cone, 0, rows), rows.b, y, is_unrounded(rows.A.data))
    return replace(found, margin=float(fall / (sizes @ np.abs(y)))) if found else None


def unboundedness(problem: Conic, d: Array) -> Ray | None:
    """A direction with Pd = 0, −Ad ∈ K and qᵀd < 0. From a feasible point, the objective falls for ever."""
    rows = problem.rows
    system = _homogeneous(problem.P, rows.A, rows.equations, rows)
    return _refined(system, problem.q, d / np.abs(d).max(), is_unrounded(system.A.data))


def from_start(direction: Ray, rows: Rows, slack: Array, sizes: Array) -> Ray | None:
    """What a direction proves from a point that has this `slack`, and satisfies the linear rows."""
    if _surely_inside(rows, slack).all():
        return direction
    return Ray(exact=False) if _nearly_inside(rows, slack, ACCUMULATED_ROUNDING * sizes) else None


def _homogeneous(equations: sparse.sparray, rest: sparse.sparray, more_equations: int, like: Rows) -> Rows:
    M = sparse.vstack([equations, rest], format="csr")
    return Rows(M, np.zeros(M.shape[0]), equations.shape[0] + more_equations, like.inequalities, like.cones)


def _refined(system: Rows, c: Array, v: Array, unrounded: bool) -> Ray | None:
    """What holds of a ray near v. Its margin is left open."""
    s, terms = -(system.A @ v), system.magnitudes @ np.abs(v)
    excess = np.abs(system.move(s, np.where(terms > 0, terms, 1)))
    if not (_falls(c, v, 0 * v, ROUNDING) and excess.max(initial=0) <= NEARLY_A_RAY * terms.max(initial=0)):
        return None
    small = is_small(system.A[:, v != 0])

    def steps(zero: np.ndarray) -> list[Refined]:
        """Adding a null vector to v raises its terms for free, and makes any residual look small. So
        refinement runs to its end, and the fall must outlast it. If it does not, there are no steps."""
        refinement, found = Refinement(system, v, np.abs(v), zero=zero), list[Refined]()
        for step in refinement.steps() if small else [refinement.now]:
            if not _falls(c, v, step.change, ROUNDING):
                return []
            found = [*(each for each in found if each.miss <= ROUNDING), step]
        return found

    cancelled = (np.arange(len(s)) >= system.linear) & (np.abs(s) <= CANCELLED * terms)
    found = steps(cancelled)
    inside = _surely_inside(system, found[-1].slack) if found else np.zeros(len(s), bool)
    if found and not found[-1].miss and inside.all():
        return Ray(exact=True)
    if not _falls(c, v, 0 * v, TILT):
        return None
    if (tilts := _tilts(system, s, inside) & ~cancelled).any():
        found = steps(cancelled | tilts)
    # Rows of unrounded data have no rounding to excuse them.
    allowed = 0.0 if unrounded and small else ROUNDING
    held = any(
        step.miss <= allowed and _nearly_inside(system, step.slack, CONE_ROUNDING * terms) for step in found
    )
    return Ray(exact=False) if held else None


def _surely_inside(rows: Rows, s: Array) -> np.ndarray:
    """For each row, whether it is linear, or its cone holds the slack s beyond doubt."""
    inside = np.ones(len(s), bool)
    for cone, _, part, own in rows.by_cone(inside, s):
        part[:] = cone.surrounds(own, CONE_ROUNDING * np.abs(own))[:, None]
    return inside


def _nearly_inside(rows: Rows, s: Array, doubt: Array) -> bool:
    """An entry that is exactly 0 gets no room: e⁻⁷⁰ is small, but it is not 0."""
    parts = rows.by_cone(s, doubt * (s != 0))
    return all(cone.surrounds(cone.nudged(own, room), 0 * own).all() for cone, _, own, room in parts)


def _tilts(system: Rows, s: Array, inside: np.ndarray) -> np.ndarray:
    """The small entries of cones on whose edge the ray lies."""
    small = np.zeros(len(s), bool)
    for cone, _, part, own in system.by_cone(small, s):
        part[:] = cone.small_entries(own, TILT)
    return small & ~inside


def _falls(c: Array, v: Array, change: Array, share: float) -> bool:
    """Whether cᵀv is negative by this share of its terms, and the change leaves much of that."""
    if not np.isfinite(terms := np.abs(c) @ (np.abs(v) + np.abs(change))):
        return False
    start = math.fsum(c * v)
    return bool(start + c @ change < min(LASTING_FALL * start, -share * terms))
