"""Finds out whether a problem is infeasible or unbounded.

On such a problem the iterates grow along a ray (Applegate, Díaz, Lu and Lubin, 2024). But they give only a
few of its digits, and look the same when the optimum is merely far away. So they only raise a suspicion. The
ray then comes from an LP that always has an optimum, on which the iteration converges to rounding. That LP
gets as many iterations as the problem itself has had, so a false suspicion costs a bounded share of the run.
"""

import math
from collections.abc import Callable

from formulations.conic.problem import Conic
from formulations.core.solution import Array

from ...driver import Halt, Step, Steps
from .. import rays
from ..auxiliary import least_violation, steepest_descent
from .search import Search
from .suspicion import suspicions


class Diagnosis:
    """Watches the `main` search. `start` begins a search on another problem."""

    def __init__(self, problem: Conic, main: Search, start: Callable[[Conic], Search]) -> None:
        self._problem, self._main, self._start = problem, main, start
        self._descent: Search | None = None
        self._violation: Search | None = None
        self._direction: Array | None = None
        self._point: Array | None = None

    @property
    def iterations(self) -> int:
        return sum(search.iterations for search in (self._descent, self._violation) if search)

    def steps(self, left: Callable[[], int]) -> Steps:
        """Follow up any suspicion, within the iterations that are `left`. Raises `Halt` with a proof."""
        looks_infeasible, looks_unbounded = suspicions(self._main)
        if looks_unbounded:
            yield from self._seek_direction(left)
        # A direction proves the problem unbounded only if it has a feasible point.
        if self._point is None and (self._direction is not None or looks_infeasible):
            yield from self._settle_feasibility(left)
        if self._direction is not None:
            if self._point is None:
                raise Halt("gave-up", "The problem is unbounded or infeasible, but rounding hides which.")
            yield Step(self._point, math.inf, 0)
            raise rays.unbounded(self._direction)

    def _seek_direction(self, left: Callable[[], int]) -> Steps:
        a, _ = self._scales()
        search = self._descent = self._descent or self._start(steepest_descent(self._problem, a))
        while self._direction is None and search.iterations < self._main.iterations and not search.stalled:
            yield self._batch(search, left())
            self._direction = rays.descent_ray(
                self._problem, search.by_variable(search.primal.x_bar), a, correct=False
            )

    def _settle_feasibility(self, left: Callable[[], int]) -> Steps:
        a, b = self._scales()
        search = self._violation = self._violation or self._start(least_violation(self._problem, b))
        # Once there is a direction, the problem has no optimum, and this gets all the iterations.
        allowed = self._main.iterations if self._direction is None else math.inf
        while self._point is None and search.iterations < allowed and not search.stalled:
            yield self._batch(search, left())
            x, y = search.by_variable(search.primal.x_bar), search.by_row(search.dual.y_bar)
            rays.halt_if_infeasible(self._problem, y, b, correct=False)
            if rays.is_feasible(self._problem, point := x[: len(a)].clip(self._problem.lb, self._problem.ub)):
                self._point = point

    def _batch(self, search: Search, most: int) -> Step:
        return Step(self._main.x, math.inf, search.run(most), self._main.multipliers)

    def _scales(self) -> tuple[Array, Array]:
        """Of the variables and of the rows, in the problem's order."""
        main = self._main
        return main.by_variable(main.primal.a0), main.by_row(main.dual.b0)
