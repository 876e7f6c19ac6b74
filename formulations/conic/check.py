"""The check of one problem in the standard form: of a point, of a primal–dual pair, and of a ray."""

from functools import cached_property

import numpy as np

from formulations.conic import rays
from formulations.conic.curvature import ROUNDING, least_curvature
from formulations.conic.feasibility import EPSILON, largest, violation
from formulations.conic.floors import Floors, Units, floors_of
from formulations.conic.problem import Conic
from formulations.evidence import Computed, Pair
from formulations.solution import Array


class Check:
    """Multipliers are those of `problem.rows`. Nothing that is passed in is trusted."""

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
        terms = np.abs(x) @ self._slope_terms(x) + abs(self.problem.r)
        return Computed(self.problem.objective(x), EPSILON * float(terms))

    def without_constant(self, x: Array) -> tuple[Computed, Computed]:
        """f − r; and f's change from the origin, with the fixed variables held at their values."""
        return self.change(x, 0 * x), self.change(self.rows.with_fixed(x), self.rows.with_fixed(0 * x))

    def owed(self, x: Array) -> float:
        """How much the objective rises when x is moved into its bounds."""
        return self.change(np.clip(x, *self.rows.box), self.rows.with_fixed(x)).value

    def change(self, x: Array, origin: Array) -> Computed:
        """f(x) − f(origin), summed so that what the two have in common never enters."""
        step, middle = x - origin, (x + origin) / 2
        terms = np.abs(step) @ self._slope_terms(np.abs(x) + np.abs(origin))
        return Computed(float(step @ (self.problem.P @ middle + self.problem.q)), EPSILON * float(terms))

    @np.errstate(all="ignore")
    def pair(self, x: Array, y: Array) -> Pair:
        """How far x and y are from proving each other optimal."""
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
        inside = np.clip(x, *rows.box)
        fall = self._steepest_fall(x, r, 4 * EPSILON * r_terms)
        return Pair(
            violation=max(
                violation(rows, floors.rows, each) for each in ([x, inside] if (inside != x).any() else [x])
            ),
            dual_residual=largest(np.abs(r) / np.maximum(r_terms, floors.columns)),
            error=largest(np.array(duality_gap + gain + np.abs(r) @ np.abs(x) + self._concavity(x))),
            gain=largest(np.array(gain)),
            drop=largest(np.array(off + y @ s + rounding.sum() + fall)),
        )

    @np.errstate(all="ignore")
    def proves(self, claim: str, ray: Array) -> bool:
        """Whether a ray proves the problem `infeasible`, or else `unbounded` if it is feasible."""
        if claim == "infeasible":
            return ray.shape == self.rows.b.shape and rays.proves_infeasible(
                self.rows, self._floors.rows, ray
            )
        return ray.shape == self.problem.q.shape and rays.proves_unbounded(self.problem, ray)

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
        concave = (d < -2 * ROUNDING * self._magnitudes.sum(axis=1)) & ~self.rows.fixed
        return float(-d[concave] @ room[concave] ** 2 / 2)
