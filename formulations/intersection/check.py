"""Judges points, pairs and rays from the problem's data alone, by the check of the standard form.

`dual` joins the multipliers of the sets, then of the domain, as `cones` describes them.
"""

import math

import numpy as np
from numpy.linalg import norm

from formulations.caching import for_last_problem
from formulations.conic.check import Check
from formulations.conic.feasibility import EPSILON, largest, row_sizes
from formulations.conic.floors import floors_of
from formulations.evidence import Computed, Pair
from formulations.family import Assessment
from formulations.intersection.linear_sets import Slab
from formulations.intersection.objectives import LeastSquares, Quadratic, Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.standard_form import StandardForm, has_callables, tangent
from formulations.solution import Array

_HUGE = 1e150
"""Squares of larger entries overflow."""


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
        return Assessment(objective=math.inf, floor=1.0, violation=math.inf)
    judge = _judge_at(problem, x)
    objective, snapped, inside = judge.objective(x), judge.snapped(x), judge.snapped(x, clipped=True)
    return Assessment(
        objective=objective.value,
        rounding=objective.rounding,
        without_constant=_without_constant(problem, x),
        owed=0.0 if (inside == snapped).all() else _rise(problem, snapped, inside).value,
        floor=_judge(problem).check.floors(_judge(problem).form.lift(x)).objective,
        violation=judge.violation(x, None if reference is None else reference.ravel()),
        bound=0.0 if isinstance(problem.f, LeastSquares) else None,
    )


@np.errstate(all="ignore")
def pair(problem: Intersection, x: Array, dual: Array) -> Pair | None:
    x, dual = x.ravel(), dual.ravel()
    if not (_fits(problem, dual) and _is_usable(problem, x)):
        return None
    judge = _judge(problem)
    if has_callables(problem):
        relaxed, dual = tangent(problem, x, dual)
        judge = _Judge(problem, relaxed, judge)
    snapped = judge.snapped(x)
    found = judge.check.pair(judge.form.lift(snapped), judge.form.lift_multipliers(dual, snapped))
    # The pair is one of the snapped point, and a half-space has a lower penalty than its set.
    true = _judge_at(problem, x).objective(x).value
    return found.for_objective_off_by(true - judge.objective(snapped).value)


@np.errstate(all="ignore")
def proves(problem: Intersection, claim: str, ray: Array) -> bool:
    if has_callables(problem):
        return False
    judge, ray = _judge(problem), ray.ravel()
    if claim == "infeasible":
        # The penalty form has only its domain to meet, and a set is never empty.
        usable = problem.lam is None and _fits(problem, ray)
        return usable and judge.check.proves(claim, judge.form.lift_multipliers(ray, None))
    if ray.size != problem.x0.size or not ray.any():
        return False
    # Far enough along the ray, all that stays bounded is negligible.
    far = judge.form.lift(ray / np.abs(ray).max() * 1e100)
    return judge.check.proves(claim, np.where(np.abs(far) > 1e50, far, 0))


class _Judge:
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

    def snapped(self, x: Array, *, clipped: bool = False) -> Array:
        """x with its fixed entries at exactly their values. If `clipped`, all are within their bounds."""
        rows, coordinates = self.check.rows, self.form.constraints.coordinates
        z, k = coordinates @ x, coordinates.shape[0]
        return np.where(rows.fixed[:k] | clipped, z.clip(rows.box[0][:k], rows.box[1][:k]), z) @ coordinates

    def objective(self, x: Array) -> Computed:
        f, constraints, size = self._problem.f, self.form.constraints, np.abs(x)
        value, penalty = f.value(x), float(constraints.c @ constraints.lift(x)) if self._problem.lam else 0.0
        if isinstance(f, LeastSquares):
            residual, spread = (x, size) if f.H is None else (f.H @ x, abs(f.H) @ size)
            terms = np.abs(residual - f.g) @ (spread + np.abs(f.g))
        elif isinstance(f, Quadratic):
            terms = size @ (abs(f.P) @ size + np.abs(f.q)) + abs(f.r)
        else:
            terms = size @ np.abs(f.gradient(x)) + abs(value)
        terms += (self._problem.lam or 0) * len(self._problem.sets) * norm(x)
        return Computed(value + penalty, EPSILON * float(terms))

    def violation(self, x: Array, reference: Array | None) -> float:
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


@for_last_problem
def _judge(problem: Intersection) -> _Judge:
    origin = np.zeros(problem.x0.size)
    return _Judge(problem, tangent(problem, origin)[0] if has_callables(problem) else problem)


def _judge_at(problem: Intersection, x: Array) -> _Judge:
    judge = _judge(problem)
    return _Judge(problem, tangent(problem, x)[0], judge) if has_callables(problem) else judge


def _rise(problem: Intersection, start: Array, end: Array) -> Computed:
    if has_callables(problem):
        then, now = (_judge_at(problem, each).objective(each) for each in (start, end))
        return Computed(now.value - then.value, now.rounding + then.rounding)
    judge = _judge(problem)
    return judge.check.change(judge.form.lift(end), judge.form.lift(start))


def _without_constant(problem: Intersection, given: Array) -> tuple[Computed, ...]:
    """The objective less r, or less the residuals that no free entry changes; and its change from 0."""
    judge, f = _judge(problem), problem.f
    x, origin = judge.snapped(given), judge.snapped(0 * given)
    if has_callables(problem):
        return (_rise(problem, origin, x),)
    z, change = judge.form.lift(x), _rise(problem, origin, x)
    if not isinstance(f, LeastSquares):
        return change, judge.check.change(judge.form.lift(given), 0 * z)
    free = judge.snapped(0 * x + 1) != origin
    changing = free if f.H is None else abs(f.H) @ free > 0
    residual = ((x if f.H is None else f.H @ x) - f.g)[changing]
    penalty = judge.form.constraints.c @ z[: judge.form.constraints.width]
    rounding = EPSILON * np.abs(residual) @ np.abs(f.g[changing]) + (problem.lam or 0) * EPSILON * norm(x)
    return change, Computed(float(residual @ residual / 2 + penalty), float(rounding))


def _is_usable(problem: Intersection, x: Array) -> bool:
    if not np.abs(x).max() < _HUGE:
        return False
    f = problem.f
    return not isinstance(f, Smooth) or bool(np.isfinite(np.append(f.gradient(x), f.value(x))).all())


def _fits(problem: Intersection, dual: Array) -> bool:
    sets = filter(None, (*problem.sets, problem.domain))
    size = sum(each.A.shape[0] if isinstance(each, Slab) else problem.x0.size for each in sets)
    return dual.size == size and bool(np.abs(dual).max() < _HUGE)
