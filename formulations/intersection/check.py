"""Judges a point from the problem's data alone."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from formulations.family import Assessment
from formulations.intersection import multipliers
from formulations.intersection.bound import lower_bound
from formulations.intersection.curvature import Curvature
from formulations.intersection.objectives import LeastSquares, Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.scales import Scales
from formulations.intersection.sets import Projection
from formulations.solution import Array

_HUGE = 1e150
"""Squares of larger entries overflow."""
_SETTLED = 1e-9
"""Once a relative gap or residual is this small, no better multipliers are sought."""


def score(problem: Intersection, x: Array) -> tuple[float, float]:
    """The objective, with its penalties, and the largest distance to a constraint over `Scales.length`."""
    if not np.abs(x).max() < _HUGE:
        return math.inf, math.inf
    judge, x = _judge(problem), x.ravel()
    value, distance = problem.f.value(x), 0.0
    for _, view, weight in judge.terms:
        if weight < math.inf:
            value += weight * view.distances(x).sum()
        else:
            distance = np.maximum(distance, view.distances(x).max())
    return float(value), float(distance / judge.scales.length(x))


def check(problem: Intersection, x: Array, dual: Array | None = None) -> Assessment:
    """`dual` joins the multipliers of the sets, then of the domain, for ∇f(x) + Σ y_i = 0.

    A set gives its normal y_i, of the point's size. A `Slab` gives one number for each normalised row,
    positive at the upper limit. Where these are absent or poor, the check estimates its own.
    """
    with np.errstate(all="ignore"):
        judge, x = _judge(problem), x.ravel()
        value, violation = score(problem, x)
        floor = judge.scales.floor(x)
        bound = 0.0 if isinstance(problem.f, LeastSquares) else -math.inf
        stationarity = math.inf
        if math.isfinite(value):
            bound = judge.bound(x, dual, bound, value - _SETTLED * max(abs(value), floor))
            stationarity = judge.stationarity(x, dual) if judge.by_residual else math.inf
    return Assessment(
        objective=value,
        floor=floor,
        violation=violation,
        bound=bound if math.isfinite(bound) else None,
        stationarity=stationarity if judge.by_residual else None,
    )


class _Judge:
    """The factorisations that all checks of one problem share."""

    def __init__(self, problem: Intersection) -> None:
        self.f, self.n, self.terms = problem.f, problem.x0.size, multipliers.terms_of(problem)
        with np.errstate(all="ignore"):
            self.scales = Scales(problem, [term.view for term in self.terms])

    @cached_property
    def curvature(self) -> Curvature | None:
        return None if isinstance(self.f, Smooth) else Curvature(self.f, self.n)

    @property
    def by_residual(self) -> bool:
        """Whether neither a bound nor a conic solver can be counted on for the optimum."""
        opaque = any(isinstance(term.set, Projection) for term in self.terms)
        return self.curvature is None or (opaque and not self.curvature.strict)

    def bound(self, x: Array, dual: Array | None, best: float, enough: float) -> float:
        if best >= enough or self.curvature is None:
            return best
        gradient, length = self.f.gradient(x), self.scales.length(x)
        steps = min(int(5e7 / multipliers.work(self.terms, self.n)), 300)
        large = steps < 20
        for ys in self._candidates(x, gradient, dual, 0 if large else steps):
            found = lower_bound(self.terms, self.curvature, x, gradient, ys, length)
            best = found if best < found < math.inf else best
            if best >= enough or (large and math.isfinite(found)):
                break
        return best

    def stationarity(self, x: Array, dual: Array | None) -> float:
        gradient, slope, best = self.f.gradient(x), self.scales.slope, math.inf
        steps = int(np.clip(1e9 / multipliers.work(self.terms, self.n), 100, 5000))
        for ys in self._candidates(x, gradient, dual, steps) if np.isfinite(gradient).all() else ():
            found = multipliers.residual(self.terms, x, gradient, ys, self.scales.length(x) / slope)
            best = min(best, found / slope)
            if best <= _SETTLED:
                break
        return best

    def _candidates(self, x: Array, gradient: Array, dual: Array | None, steps: int) -> Iterator[list[Array]]:
        """Multipliers, from the cheapest to the dearest."""
        if given := multipliers.unpack(self.terms, self.n, dual):
            yield given
        length = self.scales.length(x)
        yield (own := multipliers.recover(self.terms, x, length))
        if steps:
            yield multipliers.refine(self.terms, x, gradient, own, length / self.scales.slope, steps)


_judge = lru_cache(maxsize=1)(_Judge)
