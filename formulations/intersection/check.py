"""Judges points, pairs and rays from the problem's data alone, by the check of the standard form.

`dual` joins the multipliers of the sets, then of the domain, as `constraints` describes them.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from formulations.conic.check.checker import Check
from formulations.conic.check.feasibility import largest, row_sizes
from formulations.conic.check.floors import floors_of
from formulations.core.caching import for_last_problem
from formulations.core.convex_check import UNUSABLE, ConvexCheck
from formulations.core.evidence import Computed, Pair, Ray
from formulations.core.family import Assessment
from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON, HUGE
from formulations.intersection.linear_sets import Slab
from formulations.intersection.objectives import LeastSquares, Quadratic, Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.standard_form import StandardForm
from formulations.intersection.tangent import has_callables, tangent

_FAR = 1e100


@np.errstate(all="ignore")
def score(problem: Intersection, x: Array) -> tuple[float, float]:
    """The objective, with its penalties, and the largest relative excess of a constraint."""
    if not _is_usable(problem, x := x.ravel()):
        return math.inf, math.inf
    judge = _judge_at(problem, x)
    return judge.objective(x).value, judge.violation(x, None)


@np.errstate(all="ignore")
def check(
    problem: Intersection, x: Array, dual: Array | None = None, reference: Array | None = None
) -> Assessment:
    if not _is_usable(problem, x := x.ravel()):
        return UNUSABLE
    found = _judge_at(problem, x).assess(x, None if reference is None else reference.ravel())
    return replace(found, bound=0.0) if isinstance(problem.f, LeastSquares) else found


@np.errstate(all="ignore")
def pair(problem: Intersection, x: Array, dual: Array, within: float = 0.0) -> Pair | None:
    x, dual = x.ravel(), dual.ravel()
    if not (_fits(problem, dual) and _is_usable(problem, x)):
        return None
    judge = _judge(problem)
    if has_callables(problem):
        relaxed, dual = tangent(problem, x, dual)
        judge = _Judge(problem, relaxed, judge)
        within = 0.0  # A tangent plane has no minimum to refine towards.
    held = judge.with_fixed(x)
    found = judge.check.pair(judge.form.lift(held), judge.multipliers(dual, held), within)
    # The pair is one of the point with its fixed entries in place, and a half-space has a lower
    # penalty than its set.
    true = _judge_at(problem, x).objective(x).value
    return found.for_objective_off_by(true - judge.objective(held).value)


@np.errstate(all="ignore")
def proves(problem: Intersection, claim: str, ray: Array, x: Array | None = None) -> Ray | None:
    if has_callables(problem):
        return None
    judge, ray = _judge(problem), ray.ravel()
    start = judge.form.lift(np.zeros(problem.x0.size) if x is None else x.ravel())
    if claim == "infeasible":
        # The penalty form has only its domain to meet, and a set is never empty.
        usable = problem.lam is None and _fits(problem, ray)
        return judge.check.ray(claim, judge.multipliers(ray, None), start) if usable else None
    if ray.size != problem.x0.size or not ray.any():
        return None
    # Far enough along the ray, all that stays bounded is negligible.
    far = judge.form.lift(ray / np.abs(ray).max() * _FAR)
    return judge.check.ray(claim, np.where(np.abs(far) > math.sqrt(_FAR), far, 0), start)


class _Judge(ConvexCheck):
    """A standard form with its check. With callables, it is that of a `tangent`, and holds at one point."""

    def __init__(
        self, problem: Intersection, relaxed: Intersection, at_origin: "_Judge | None" = None
    ) -> None:
        self._problem, self.form = problem, StandardForm(relaxed)
        conic, coordinates = self.form.conic, self.form.constraints.coordinates
        k, floors = coordinates.shape[0], None
        if at_origin is not None:  # Floors must not depend on the point.
            units = at_origin.check.units.of_data[:k]
            floors = floors_of(conic, np.append(units, np.full(len(conic.q) - k, units.max())))
            if isinstance(problem.f, Smooth):  # Its gradient at the origin stands in for its terms.
                slopes = np.abs(at_origin.form.conic.q[:k])
                floors.columns[:k] = np.maximum(slopes, min(slopes.max(), 1) or 1)
        self.check: Check = Check(conic, floors)

    def multipliers(self, normals: Array, x: Array | None) -> Array:
        """Those of the rows that the check works on."""
        return self.form.conic.row_multipliers(self.form.lift_multipliers(normals, x))

    def with_fixed(self, x: Array) -> Array:
        return self._clipped(x, self.check.rows.fixed)

    def into_bounds(self, x: Array) -> Array:
        return self._clipped(x, np.ones_like(self.check.rows.fixed))

    def floor(self, x: Array) -> float:
        at_origin = _judge(self._problem)
        return at_origin.check.floor(at_origin.form.lift(x))

    def terms(self, x: Array) -> float:
        if isinstance(self._problem.f, LeastSquares):
            return self.variable_part(x).value
        return self.check.terms(self.form.lift(x)) + has_callables(self._problem) * abs(
            self.variable_part(x).value
        )

    def change(self, x: Array, origin: Array) -> Computed:
        if has_callables(self._problem):
            now, then = (_judge_at(self._problem, each).objective(each) for each in (x, origin))
            return Computed(now.value - then.value, now.rounding + then.rounding)
        return self.check.change(self.form.lift(x), self.form.lift(origin))

    def variable_part(self, x: Array) -> Computed:
        """Less r; or less the residuals that no free entry changes; or less a callable's value at 0."""
        f, lam, held, origin = self._problem.f, self._problem.lam, self.with_fixed(x), self.with_fixed(0 * x)
        if has_callables(self._problem):
            return self.change(held, origin)
        if not isinstance(f, LeastSquares):
            return self.check.variable_part(self.form.lift(x))
        free, constraints = self.with_fixed(0 * x + 1) != origin, self.form.constraints
        changing = free if f.H is None else abs(f.H) @ free > 0
        residual = ((held if f.H is None else f.H @ held) - f.g)[changing]
        rounding = EPSILON * np.abs(residual) @ np.abs(f.g[changing]) + (lam or 0) * EPSILON * norm(held)
        return Computed(
            float(residual @ residual / 2 + constraints.conic.q @ constraints.lift(held)), float(rounding)
        )

    def objective(self, x: Array) -> Computed:
        f, constraints, size = self._problem.f, self.form.constraints, np.abs(x)
        if isinstance(f, Quadratic) and not (self._problem.lam or constraints.symmetric):
            return self.check.objective(self.form.lift(x))
        value, penalty = (
            f.value(x),
            float(constraints.conic.q @ constraints.lift(x)) if self._problem.lam else 0.0,
        )
        if isinstance(f, LeastSquares):
            residual, spread = (x, size) if f.H is None else (f.H @ x, abs(f.H) @ size)
            terms = np.abs(residual - f.g) @ (spread + np.abs(f.g))
        elif isinstance(f, Quadratic):
            terms = size @ (abs(f.P) @ size + np.abs(f.q)) + abs(f.r)
        else:
            terms = size @ np.abs(f.gradient(x)) + abs(value)
        terms += (self._problem.lam or 0) * len(self._problem.sets) * norm(x)
        return Computed(value + penalty, EPSILON * float(terms))

    def violation(self, x: Array, reference: Array | None = None) -> float:
        if self._problem.lam and self._problem.domain is None:
            return 0.0
        found = self.check.violation(
            self.form.lift(x), None if reference is None else self.form.lift(reference)
        )
        if not self.form.constraints.symmetric:
            return found
        # The form has variables for one triangle only, so the rows X_ij = X_ji are judged here.
        X, usual = (each.reshape(self._problem.shape) for each in (x, x if reference is None else reference))
        floors = self.form.point(self.check.units.of_data).reshape(X.shape)
        sizes = row_sizes(np.abs(X) + np.abs(X.T), 2 * np.abs(usual), floors)
        return max(found, largest(np.abs(X - X.T) / sizes))

    def _clipped(self, x: Array, which: np.ndarray) -> Array:
        (lower, upper), coordinates = self.check.rows.box, self.form.constraints.coordinates
        z, k = coordinates @ x, coordinates.shape[0]
        return np.where(which[:k], z.clip(lower[:k], upper[:k]), z) @ coordinates


@for_last_problem
def _judge(problem: Intersection) -> _Judge:
    origin = np.zeros(problem.x0.size)
    return _Judge(problem, tangent(problem, origin)[0] if has_callables(problem) else problem)


def _judge_at(problem: Intersection, x: Array) -> _Judge:
    judge = _judge(problem)
    return _Judge(problem, tangent(problem, x)[0], judge) if has_callables(problem) else judge


def _is_usable(problem: Intersection, x: Array) -> bool:
    if not np.abs(x).max() < HUGE:
        return False
    f = problem.f
    return not isinstance(f, Smooth) or bool(np.isfinite(np.append(f.gradient(x), f.value(x))).all())


def _fits(problem: Intersection, dual: Array) -> bool:
    sets = filter(None, (*problem.sets, problem.domain))
    size = sum(each.A.shape[0] if isinstance(each, Slab) else problem.x0.size for each in sets)
    return dual.size == size and bool(np.abs(dual).max() < HUGE)
