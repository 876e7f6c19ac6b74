"""The two proofs that a problem has no optimum.

Each is a vector v with −Mv in a cone and cᵀv < 0. That v nearly satisfies this proves nothing, since the
problem's solution may just be large. So v is refined, and it must still fall when its rows hold.
"""

import math

import numpy as np
from scipy import sparse

from formulations.conic.cones import Semidefinite
from formulations.conic.exact import is_unrounded
from formulations.conic.problem import Conic, Rows
from formulations.conic.refinement import Refined, Refinement, is_small
from formulations.evidence import Ray
from formulations.solution import Array
from formulations.thresholds import CANCELLED, CONE_ROUNDING, EPSILON, NEARLY_A_RAY, ROUNDING, TILT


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
    exact = _holds(_homogeneous(rows.A.T, -in_cone, 0, rows), rows.b, y, is_unrounded(rows.A.data))
    return None if exact is None else Ray(exact=exact, margin=float(fall / (sizes @ np.abs(y))))


def unboundedness(problem: Conic, d: Array) -> Ray | None:
    """A direction with Pd = 0, −Ad ∈ K and qᵀd < 0. From a feasible point, the objective falls for ever."""
    rows = problem.rows
    system = _homogeneous(problem.P, rows.A, rows.equations, rows)
    exact = _holds(system, problem.q, d / np.abs(d).max(), is_unrounded(system.A.data))
    return None if exact is None else Ray(exact=exact)


def _homogeneous(equations: sparse.sparray, rest: sparse.sparray, more_equations: int, like: Rows) -> Rows:
    M = sparse.vstack([equations, rest], format="csr")
    return Rows(M, np.zeros(M.shape[0]), equations.shape[0] + more_equations, like.inequalities, like.cones)


def _holds(system: Rows, c: Array, v: Array, unrounded: bool) -> bool | None:
    """True if a ray near v holds exactly, False if one holds to rounding, and None if none is found."""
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
    found, inside = steps(cancelled), np.arange(len(s)) < system.linear
    for cone, _, part, own in system.by_cone(inside, found[-1].slack) if found else ():
        part[:] = cone.surrounds(own, CONE_ROUNDING * np.abs(own))[:, None]
    if found and not found[-1].miss and inside.all():
        return True
    if not _falls(c, v, 0 * v, TILT):
        return None
    if (tilts := _tilts(system, s, inside) & ~cancelled).any():
        found = steps(cancelled | tilts)
    # Rows of unrounded data have no rounding to excuse them.
    allowed = 0.0 if unrounded and small else ROUNDING
    held = any(step.miss <= allowed and _within_cones(system, step.slack, terms) for step in found)
    return False if held else None


def _within_cones(system: Rows, s: Array, terms: Array) -> bool:
    """To rounding."""
    terms = terms.copy()
    for _, _, part in system.by_cone(terms):  # An entry that the ray leaves at 0 may be moved by rounding.
        part[:] = np.maximum(part, EPSILON * part.max(axis=1, keepdims=True))
    excess = np.abs(system.move(s, np.where(terms > 0, terms, 1)))
    return bool((excess <= CONE_ROUNDING * terms)[system.linear :].all())


def _tilts(system: Rows, s: Array, inside: np.ndarray) -> np.ndarray:
    """The small entries of cones on whose edge the ray lies. A matrix is judged with a scaled diagonal."""
    small = np.zeros(len(s), bool)
    for cone, _, part, own in system.by_cone(small, np.abs(s)):
        part[:] = not isinstance(cone, Semidefinite) and own < TILT * own.max(axis=1, keepdims=True)
    return small & ~inside


def _falls(c: Array, v: Array, change: Array, share: float) -> bool:
    """Whether cᵀv is negative by this share of its terms, and the change leaves half of that."""
    if not np.isfinite(terms := np.abs(c) @ (np.abs(v) + np.abs(change))):
        return False
    start = math.fsum(c * v)
    return bool(start + c @ change < min(start / 2, -share * terms))
