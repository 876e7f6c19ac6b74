"""The check's units of length, slope and objective. They follow the data's units, and ignore the start."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from formulations.intersection.convex_set import Factored
from formulations.intersection.objectives import LeastSquares, Objective, Quadratic
from formulations.intersection.problem import Intersection
from formulations.solution import Array

_FAR = 1e60
"""Stands in for the endless step along which a linear objective falls."""


class Scales:
    def __init__(self, problem: Intersection, sets: Sequence[Factored]) -> None:
        self._f, self._lam, origin = problem.f, problem.lam, np.zeros(problem.x0.size)
        farthest = max((_nearest(each, origin) for each in sets), key=lambda point: float(norm(point)))
        self._values = self._f.value(origin), self._f.value(farthest)
        self._slopes = float(norm(self._f.gradient(origin))), float(norm(self._f.gradient(farthest)))
        # No feasible point is shorter than `reach`. The objective pulls a point out to about `pull`.
        reach, target = float(norm(farthest)), _descend(self._f, origin)
        limits = [np.array([norm(target)]), *(_limits(each, target) for each in sets)]
        limits = [finite for each in limits if (finite := each[each < math.sqrt(_FAR)]).size]
        pull = min((np.median(each) for each in limits), default=0.0)
        self._shortest = reach or min((each.min() for each in limits), default=0.0) or 1.0
        self._longest = max(self._shortest, pull)
        self.slope = max(self._slopes) or self._lam or 1.0

    def length(self, x: Array) -> float:
        """‖x‖, held between two lengths of the data, so that a point gains nothing by being huge."""
        return float(np.clip(norm(x), self._shortest, self._longest))

    def floor(self, x: Array) -> float:
        """A millionth of this is about the least error that solvers reach when the optimum is 0."""
        length = self.length(x)
        if isinstance(self._f, LeastSquares):  # Near 0 its error is the square of the point's.
            size, share = self._values[0] or self._values[1], 1e-7
        else:
            size, share = (self._slopes[0] or self._slopes[1]) * length, 1e-5
        if self._lam is None:
            return share * (size or 1.0)
        # A huge λ raises the floor only as far as it magnifies the rounding of the distances.
        penalty = self._lam * length
        return max(share * size, 1e-4 * min(penalty, size or penalty), 1e-8 * penalty)


def _nearest(each: Factored, x: Array) -> Array:
    """The projection on the set, or on the farthest set of a stack."""
    z = each.forward(x)
    move = each.project(z) - z
    if each.stacked:
        move = np.where(np.arange(len(z)) == np.abs(move).argmax(), move, 0.0)
    return x + each.adjoint(move)


def _limits(each: Factored, target: Array) -> Array:
    """The length of the target's projection; for a stack, the lengths at which rows cut the ray to it."""
    z = each.forward(target)
    nearest = each.project(z)
    if each.K is None:  # A cone's answer may be 0, which is no length.
        length = np.array([norm(nearest)])
        return length[length > 1e-12 * norm(each.project(-z))]
    cut = each.stacked & (nearest * z > 0) & (np.abs(nearest) < np.abs(z))
    return norm(target) * nearest[cut] / z[cut]


def _descend(f: Objective, origin: Array) -> Array:
    """The minimiser along −∇f(0). For a callable: twice the step that halves the slope, as for a parabola."""
    gradient = f.gradient(origin)
    if not (slope := norm(gradient)):
        return origin
    d = -gradient / slope
    if isinstance(f, LeastSquares | Quadratic):
        bend = d @ f.P @ d if isinstance(f, Quadratic) else norm(d if f.H is None else f.H @ d) ** 2
        return d * (min(slope / bend, _FAR) if bend > 0 else _FAR)
    low, high = 1 / _FAR, _FAR
    for _ in range(40):
        # Grow by small factors, since a user's function may overflow far from its minimiser.
        step = min(math.sqrt(low * high), max(16 * low, 1.0)) if low < 1e9 else math.sqrt(low * high)
        low, high = (step, high) if f.gradient(step * d) @ d < -slope / 2 else (low, step)
    return 2 * low * d
