"""The sizes against which the check measures. None of them depends on the start.

Variables count in units of 1, or of their box's width if that is less. A size that is read off at the answer
is capped by one from near the origin, so that a far or singular answer cannot loosen its own test.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from formulations.core.solution import Array
from formulations.core.thresholds import GRADIENT_GROWTH, GRADIENT_ROUNDING, LOCAL_STEP
from formulations.two_block.problem import TwoBlock


class Scales:
    def __init__(self, problem: TwoBlock) -> None:
        self.problem = problem
        self.lower, self.upper = problem.bounds.T
        width = self.upper - self.lower
        self.unit = np.where(width > 0, np.minimum(width, 1), 1.0)
        self.origin = self.inside(np.zeros(len(width)))
        # Fixed, uneven directions: one that is positive, for domains such as log's, and two that are mixed.
        spread = np.arange(1, len(width) + 1) * np.sqrt([[2], [3], [7]]) % 1
        steps = (1 + spread) / 2 * self.unit
        steps[1:] *= np.where(spread[:2] < 0.5, -1, 1)
        self._steps = np.vstack([steps, -steps])

    def inside(self, point: Array) -> Array:
        return np.clip(point, self.lower, self.upper)

    def rows(self, point: Array) -> Array:
        """For each constraint, the larger of |b_k| and its largest slope, up to its own terms or 1."""
        problem = self.problem
        slopes = self._typical(problem.jacobian, self.origin) * self.unit
        level = np.nan_to_num(np.abs(problem.residual(self.origin)), posinf=0)
        cap = np.maximum(slopes.max(axis=1), level)
        jacobian = np.abs(problem.jacobian(point))
        terms = np.nan_to_num(jacobian * np.abs(point), posinf=0).sum(axis=1)
        slope = np.fmin((jacobian * self.unit).max(axis=1), np.maximum(terms, 1))
        return np.maximum(np.abs(problem.b), np.fmin(slope, np.where(cap > 0, cap, np.inf)))

    def curvature(self, point: Array, gradient: Array) -> Array:
        """For each variable, the change of ∂θ per unit. Derivatives are per unit, here and below."""
        return (
            self._typical(lambda v: self.problem.gradient(v) * self.unit - gradient, point, LOCAL_STEP)
            / LOCAL_STEP
        )

    def gradient(self, point: Array, gradient: Array, change: Array, jacobian: Array) -> Array:
        """For each variable, the larger of ∂θ and a floor: its change per unit, but at most 1.

        A steep direction says nothing of a flat one, so curvature raises the floor only by its rounding.
        """
        floor = np.maximum(
            np.minimum(change, 1), GRADIENT_ROUNDING * change * np.abs(point / self.unit).max()
        )
        # A large b moves every feasible point away from the origin, so the cap is also read off there.
        reach = np.linalg.lstsq(jacobian, jacobian @ ((point - self.origin) / self.unit))[0]
        centres = self.origin, self.inside(self.origin + reach * self.unit)
        cap = max((self._typical(self.problem.gradient, centre) * self.unit).max() for centre in centres)
        return np.minimum(np.maximum(np.abs(gradient), floor), GRADIENT_GROWTH * cap or np.inf)

    def objective(self, point: Array) -> float:
        """The objective's change over a short step, at the answer or at the origin, if that is below 1."""
        f = self.problem.objective
        changes = [self._typical(f, centre, LOCAL_STEP, f(centre)) for centre in (point, self.origin)]
        return min([1.0, *(float(change) for change in changes if change > 0)])

    def _typical(
        self, function: Callable[[Array], Any], centre: Array, radius: float = 1.0, base: float = 0.0
    ) -> Array:
        """Entry by entry, the lower median of the finite, nonzero |function − base| around `centre`, or 0."""
        sizes = np.abs([function(self.inside(centre + radius * step)) - base for step in self._steps])
        sizes = np.sort(np.where(sizes > 0, sizes, np.inf), axis=0)
        count = np.isfinite(sizes).sum(axis=0, keepdims=True)
        return np.where(count, np.take_along_axis(sizes, np.maximum(count - 1, 0) // 2, axis=0), 0.0)[0]
