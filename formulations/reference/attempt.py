"""One solve for a reference, on one scaling of the problem, with its answer polished."""

import inspect
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pkgutil import resolve_name
from typing import Literal, TypeVar

import numpy as np

from formulations.conic import rotation
from formulations.conic.check.checker import Check
from formulations.conic.problem import Conic
from formulations.core.convex_check import objective_floor
from formulations.core.errors import CannotRun
from formulations.core.solution import Array, Solution
from formulations.reference import polish
from formulations.reference.scaling import Scaling

T = TypeVar("T")

_SMALL = 20_000
"""With at most this many entries in its system, polishing is cheap enough to go on down to rounding."""
_PATIENCE = 2
"""The steps without a better pair that end a series of Newton steps."""
_ROUNDING = 1e-14
"""A residual that no further step is tried on."""


@dataclass(frozen=True)
class Found:
    """`dual`, and the ray of an infeasible problem, are multipliers of the problem's `rows`."""

    solution: Solution
    error: float = math.inf
    """Of a pair: the least tolerance that it meets."""
    exact: bool = False
    """Of a ray."""
    exponents: Array | None = None
    """`dual` is that of the problem when `rotation.balanced` by these."""
    units: Array | None = None
    """Of the variables, in the scaling that it was found in."""


@dataclass(frozen=True)
class Solver:
    """A conic method at one setting, which must be done by the `deadline` of `time.perf_counter`."""

    function: str
    tol: float
    enough: float
    """The error at which a large problem is polished no further."""
    deadline: float

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def __call__(self, problem: Conic) -> Solution:
        solve = resolve_name(self.function)
        offered = {"time_limit": max(self.seconds_left, 1e-3), "threads": 1}
        limits = {k: v for k, v in offered.items() if k in inspect.signature(solve).parameters}
        return solve(problem, tol=self.tol, **limits)

    def point_of(self, problem: Conic) -> Array | None:
        """Of an auxiliary problem, which the search can do without."""
        try:
            x = self(problem).x if self.seconds_left > 0 else None
        except CannotRun:
            return None
        return x if x is not None and np.isfinite(x).all() else None


class Attempt:
    """The problem's rotated cones are first balanced for variables of these `sizes`, if any are given."""

    def __init__(
        self, problem: Conic, solver: Solver, scale: Callable[[Conic], Scaling], sizes: Array | None = None
    ) -> None:
        self._rows, self._solver = problem.rows, solver
        self._exponents = (
            rotation.no_exponents(self._rows) if sizes is None else rotation.exponents_at(self._rows, sizes)
        )
        problem = rotation.balanced(problem, self._exponents)
        self._check, self._scaling = Check(problem), scale(problem)
        self._scaled = self._scaling.apply(problem)

    def run(self) -> Found:
        found = self._solver(self._scaled)
        if found.ray is not None and found.stop == "infeasible":
            ray = self._infeasibility(self._scaled.row_multipliers(found.ray))
            return ray or Found(replace(found, ray=None))
        if found.ray is not None:
            return self._direction(found.ray) or Found(replace(found, ray=None))
        if found.x is None or found.dual is None or not np.isfinite(np.append(found.x, found.dual)).all():
            return Found(replace(found, x=None, dual=None))
        return self._polished(found, found.x, self._scaled.row_multipliers(found.dual))

    def polished(self, x: Array, y: Array) -> Found:
        """From a pair of the unscaled problem."""
        return self._polished(Solution(None), x / self._scaling.columns, self._scaling.scaled_multipliers(y))

    def _polished(self, solution: Solution, x: Array, y: Array) -> Found:
        """The best pair along Newton's method; or a ray, which its steps follow if there is no optimum."""
        best, small = Found(solution), polish.system_size(self._scaled) <= _SMALL
        newton = partial(polish.polished_pairs, self._scaled, x, y)
        damped, undamped = chain([(x, y)], newton(damped=True)), newton(damped=False)
        for series in (damped, polish.polished_multipliers(self._scaled, x, y), undamped):
            pairs, idle = [], 0
            for pair in self._in_time(series) if self._solver.seconds_left > 0 or series is damped else ():
                pairs.append(pair)
                residual, found = self._measured(solution, *pair)
                best, idle = (found, 0) if found.error <= best.error else (best, idle + 1)
                sharp = residual <= _ROUNDING and best.error <= self._solver.tol
                if sharp or (not small and best.error <= self._solver.enough):
                    return best
                if idle >= _PATIENCE and not (small and series is undamped):
                    break
        # A pair can meet the tolerance although there is no optimum, if its terms dwarf the contradiction.
        for (x, y), (next_x, next_y) in (pairs[:2], pairs[-2:]) if small and len(pairs) > 1 else ():
            ray = self._infeasibility(next_y - y) or self._direction(next_x - x)
            if ray and (ray.exact or best.error > self._solver.tol):
                return ray
        return best

    def _measured(self, solution: Solution, x: Array, y: Array) -> tuple[float, Found]:
        """Of a pair of the scaled problem: the larger of its residuals, and the pair unscaled."""
        check = self._check
        x, y = check.into_bounds(self._scaling.point(x)), self._scaling.multipliers(y)
        pair = check.pair(x, y)
        floor = objective_floor(check.floor(x), check.terms(x), pair.error)
        size = min(abs(each.value) for each in (check.objective(x), *check.without_constant(x)))
        residual = max(pair.violation, pair.dual_residual)
        error = max(residual, pair.error / max(size, floor))
        return residual, Found(
            replace(solution, x=x, dual=y), error, False, self._exponents, self._scaling.columns
        )

    def _infeasibility(self, y: Array) -> Found | None:
        rays = chain([y], polish.polished_infeasibility_rays(self._scaled.rows, y))
        return self._proof("infeasible", map(self._scaling.multipliers, rays))

    def _direction(self, d: Array) -> Found | None:
        rays = chain([d], polish.polished_directions(self._scaled, d))
        return self._proof("unbounded", map(self._scaling.point, rays))

    def _proof(self, claim: Literal["infeasible", "unbounded"], rays: Iterable[Array]) -> Found | None:
        for ray in self._in_time(rays):
            if proof := self._check.ray(claim, ray) if claim == "infeasible" else self._check.direction(ray):
                if claim == "infeasible":
                    ray = rotation.original_multipliers(self._rows, self._exponents, ray)
                return Found(Solution(None, stop=claim, ray=ray), exact=proof.exact)
        return None

    def _in_time(self, candidates: Iterable[T]) -> Iterator[T]:
        """The first, and further ones while there is time for two more like the last."""
        before = time.perf_counter()
        for candidate in candidates:
            yield candidate
            now = time.perf_counter()
            if 2 * (now - before) > self._solver.seconds_left:
                return
            before = now
