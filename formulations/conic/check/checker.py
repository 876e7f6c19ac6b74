"""The check of one problem in the standard form: of a point, of a primal–dual pair, and of a ray."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from formulations.conic.check import bracket, exact, rays
from formulations.conic.check.feasibility import largest, violation
from formulations.conic.check.floors import Floors, Units, floors_of
from formulations.conic.check.refinement import is_small
from formulations.conic.curvature import least_curvature
from formulations.conic.problem import Conic
from formulations.core.convex_check import ConvexCheck
from formulations.core.evidence import Computed, Pair, Ray
from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON, EXACT, FLAT, HUGE, LEFT_CONE, MOST_REFINED, NOISE, ROUNDING


class Check(ConvexCheck):
    """Multipliers are those of `problem.rows`."""

    def __init__(self, problem: Conic, floors: Floors | None = None) -> None:
        self.problem, self.rows, self.units = problem, problem.rows, Units.of(problem)
        self._floors, self._given = floors or floors_of(problem, self.units.of_data), floors is not None
        self._magnitudes = abs(problem.P)

    def floors(self, reference: Array) -> Floors:
        units = self.units.of_data if self._given else self.units.at(reference)
        return self._floors if units is self.units.of_data else floors_of(self.problem, units)

    @np.errstate(all="ignore")
    def violation(self, x: Array, reference: Array | None = None) -> float:
        return violation(self.rows, self.floors(x if reference is None else reference).rows, x, reference)

    def objective(self, x: Array) -> Computed:
        part, constant = self.variable_part(x), self.problem.r
        return Computed(part.value + constant, part.rounding + EPSILON * abs(constant))

    def variable_part(self, x: Array) -> Computed:
        return self.change(x, 0 * x)

    def change(self, x: Array, origin: Array) -> Computed:
        """Summed so that what the two have in common never enters."""
        P, q, step = self.problem.P, self.problem.q, x - origin
        value = float(step @ (P @ (x + origin) / 2 + q))
        rounding = EPSILON * float(np.abs(step) @ self._slope_terms(np.abs(x) + np.abs(origin)))
        if not (0 < P.nnz <= MOST_REFINED and NOISE * abs(value) < rounding < np.inf):
            return Computed(value, rounding)
        # In a steep valley the terms of Px cancel, and their rounding would hide a real error.
        bend = -(exact.slack(P, 0 * q, x) + exact.slack(P, 0 * q, origin))
        rounding = EXACT / EPSILON * rounding + EPSILON * float(np.abs(step) @ (np.abs(bend) + np.abs(q)))
        return Computed(float(step @ (bend / 2 + q)), rounding)

    def terms(self, x: Array) -> float:
        return float(abs(x @ (self.problem.P @ x)) / 2 + np.abs(self.problem.q) @ np.abs(x))

    def floor(self, x: Array) -> float:
        return self.floors(x).objective

    def with_fixed(self, x: Array) -> Array:
        return self.rows.with_fixed(x)

    def into_bounds(self, x: Array) -> Array:
        return np.clip(x, *self.rows.box)

    @np.errstate(all="ignore")
    def pair(self, x: Array, y: Array, within: float = 0.0) -> Pair:
        """How far x and y are from proving each other optimal. If that is `within`, they are refined."""
        problem, rows = self.problem, self.rows
        # A fixed variable is a constant: its rows need no multiplier, and its column no balance.
        given, x, y = x, rows.with_fixed(x), rows.into_dual(y)
        # The drop is taken from the objective at the given point, whose fixed variables may be off.
        off = max(self.change(given, x).value, 0)
        floors = self.floors(x)
        y[rows.singles[0][rows.fixed[rows.singles[1]]]] = 0
        s, terms = rows.b - rows.A @ x, rows.magnitudes @ np.abs(x)
        r = np.where(rows.fixed, 0, problem.P @ x + problem.q + rows.A.T @ y)
        r_terms = np.where(rows.fixed, 0, self._slope_terms(x) + rows.magnitudes.T @ np.abs(y))

        excess = np.abs(rows.move(s, np.maximum(terms, floors.rows)))
        # Huge multipliers or points gain nothing: the rounding that they cause counts as error.
        rounding = EPSILON * np.abs(y) * np.maximum(terms, np.abs(rows.b))
        gain = float(np.abs(y) @ excess + np.linalg.norm(rounding))
        duality_gap = abs(r @ x + y @ s)
        # A point that is outside a bound by a hair may owe it the room in another row.
        inside = self.into_bounds(x)
        fall = self._steepest_fall(x, r, ROUNDING * r_terms)
        found = Pair(
            violation=max(
                violation(rows, floors.rows, each) for each in ([x, inside] if (inside != x).any() else [x])
            ),
            dual_residual=largest(np.abs(r) / np.maximum(r_terms, floors.columns)),
            error=largest(np.array(duality_gap + gain + np.abs(r) @ np.abs(x) + self._concavity(x))),
            gain=largest(np.array(gain)),
            drop=largest(np.array(off + y @ s + rounding.sum() + fall)),
        )
        size = max(abs(problem.objective(x)), floors.objective)
        close = max(found.violation, min(found.dual_residual, found.drop / size)) < within
        return self._bracketed(found, x, y, size) if close and self._refines else found

    @np.errstate(all="ignore")
    def ray(self, claim: str, ray: Array, x: Array | None = None) -> Ray | None:
        """What it proves of the claim `infeasible` or `unbounded`. x is the most feasible point known."""
        x = x if x is not None and np.abs(x).max() < HUGE else 0 * self.problem.q
        if claim == "infeasible":
            fits = ray.shape == self.rows.b.shape
            return (
                rays.infeasibility(self.rows, ray, self.row_sizes(0 * x), self.row_sizes(x)) if fits else None
            )
        if (found := self.direction(ray)) is None or not self._refines:
            return replace(found, exact=False) if found else None
        # A direction needs a start, and one that is nearly feasible may be far from any that is.
        step = bracket.feasible_near(self.rows, self._floors, x)
        # Rows that the direction takes to be parallel may not also meet, far away, to give it a start.
        if step is None or (not found.exact and bracket.is_swamped(self.rows, x + step.change)):
            return None
        return rays.from_start(found, self.rows, step.slack, self.row_sizes(x))

    @np.errstate(all="ignore")
    def direction(self, d: Array) -> Ray | None:
        """What d proves if the problem is feasible."""
        return rays.unboundedness(self.problem, d) if d.shape == self.problem.q.shape else None

    def row_sizes(self, x: Array) -> Array:
        """The terms of each row at x, or at any point that nearly meets its limit."""
        return np.maximum(
            self.rows.magnitudes @ np.abs(x), np.maximum(np.abs(self.rows.b), self._floors.rows)
        )

    def _bracketed(self, pair: Pair, x: Array, y: Array, size: float) -> Pair:
        if (found := bracket.around(self.problem, self.floors(x), x, y, size)) is None:
            return replace(pair, mendable=False)
        error = largest(np.array([found.rise, found.fall]) + self._concavity(x))
        if found.exact:
            return replace(pair, error=error, gain=found.rise)
        if self.rows.cones:
            refined = self.pair(found.x, found.y)
            if refined.violation > max(LEFT_CONE, pair.violation):
                return replace(pair, mendable=False)
            error = np.inf if refined.dual_residual > max(LEFT_CONE, pair.dual_residual) else error
        return replace(pair, error=max(error, pair.error), gain=max(found.rise, pair.gain))

    @cached_property
    def _refines(self) -> bool:
        P, A = self.problem.P, self.rows.A
        return P.nnz + A.nnz <= 2 * MOST_REFINED and is_small(sparse.vstack([P, A], format="csr"))

    @cached_property
    def _curvature(self) -> Array:
        return least_curvature(self.problem.P)

    def _slope_terms(self, x: Array) -> Array:
        return self._magnitudes @ np.abs(x) + np.abs(self.problem.q)

    def _steepest_fall(self, x: Array, r: Array, doubt: Array) -> float:
        """The most that the Lagrangian can fall from x within the box, if its gradient is r ± doubt."""
        (lower, upper), d = self.rows.box, self._curvature
        falls = []
        for slope, room in ((r + doubt, x - lower), (doubt - r, upper - x)):
            room = np.maximum(room, 0)
            step = np.where(d > 0, np.clip(slope / d, 0, room), np.where((slope > 0) | (d < 0), room, 0))
            falls.append(np.where(np.isinf(step), np.inf, step * (slope - d * step / 2)))
        return float(np.maximum(np.maximum(*falls), 0)[~self.rows.fixed].sum())

    def _concavity(self, x: Array) -> float:
        """What a slightly indefinite P could hide, within the box or else within the size of x."""
        (lower, upper), d = self.rows.box, self._curvature
        room = np.maximum(x - lower, upper - x)
        room = np.where(room < np.inf, room, max(np.abs(x).max(), 1))
        concave = (d < -2 * FLAT * self._magnitudes.sum(axis=1)) & ~self.rows.fixed
        return float(-d[concave] @ room[concave] ** 2 / 2)
