"""When the classic methods stop: at an optimum, or at a ray."""

import math

import numpy as np
from numpy.linalg import norm

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.solution import Array

from ..driver import Step, Steps
from . import rays
from ._scaled import Scaled, limit_sizes, times
from .projections import project

_ROUGH = 1e-3
"""A difference of iterates is tried as a ray once what must vanish along it is this share of its length."""


class Monitor:
    """Measures scaled iterates in the problem's own units, by the criterion of Applegate et al. (2021).

    With b the finite limits of the rows, and p and d the two objectives, the residual is the largest of

        dist(Kx, C) / (1 + ‖b‖),   ‖Px + q + Kᵀy + w‖ / (1 + ‖q‖),   |p − d| / (1 + |p| + |d|).

    If there is no solution, the differences of the iterates tend to a ray (Banjac et al., 2019).
    """

    def __init__(self, problem: Conic, scaled: Scaled, period: int) -> None:
        self.problem, self.scaled, self.period = problem, scaled, validation.integer("period", period)
        self.b_size = 1 + norm(limit_sizes(problem.l, problem.u, problem.h))
        self.q_size = 1 + norm(problem.q)
        self.k = 0
        """The number of iterations so far."""
        self.x, self.y = np.zeros(len(scaled.columns)), np.zeros(len(scaled.rows))
        self.next_try = {"infeasible": 0, "unbounded": 0}

    @property
    def interval(self) -> int:
        """The iterations until the next test. Early ones come sooner, so that a time limit holds well."""
        return min(self.period, 4 + self.k // 4)

    def test(self, x: Array, y: Array, w: Array) -> Steps:
        """Yield the step that ends the `interval`. Then halt if the change since the last one gives a ray."""
        problem, scaled, iterations = self.problem, self.scaled, self.interval
        point = (scaled.columns * x).clip(problem.lb, problem.ub)
        dual = np.append(scaled.rows * y, w / scaled.columns)
        yield Step(point, self._residual(point, dual), iterations, dual)

        dx, dy = x - self.x, y - self.y
        self.x, self.y, self.k = x, y, self.k + iterations
        # A try costs factorisations. So the next one waits until the run is half as long again.
        if self.k >= self.next_try["infeasible"] and self._seems_infeasible(dy):
            self.next_try["infeasible"] = self.k + self.k // 2
            rays.halt_if_infeasible(problem, scaled.rows * dy)
        if self.k >= self.next_try["unbounded"] and self._seems_unbounded(dx):
            self.next_try["unbounded"] = self.k + self.k // 2
            if (ray := rays.descent_ray(problem, scaled.columns * dx)) is not None:
                raise rays.unbounded(ray)

    def _residual(self, x: Array, dual: Array) -> float:
        problem, scaled, rows = self.problem, self.scaled, len(self.scaled.rows)
        Kx, Px = times(scaled.K, x / scaled.columns), times(problem.P, x)
        Kty = times(scaled.Kt, dual[:rows] / scaled.rows) / scaled.columns
        p = x @ (Px / 2 + problem.q) + problem.r
        d = problem.r - x @ Px / 2 - rays.support(problem, dual).sum()
        errors = (
            norm((Kx - scaled.nearest(Kx)) / scaled.rows) / self.b_size,
            norm(Px + problem.q + Kty + dual[rows:]) / self.q_size,
            abs(p - d) / (1 + abs(p) + abs(d)),
        )
        return float(np.max(errors))

    def _seems_infeasible(self, dy: Array) -> bool:
        scaled, m = self.scaled, self.scaled.m
        dy = np.append(rays.signed(dy[:m], scaled.l, scaled.u), dy[m:])
        Kty = times(scaled.Kt, dy)
        w = rays.signed(-Kty, scaled.lb, scaled.ub)
        value = rays.support(self.problem, np.append(scaled.rows * dy, w / scaled.columns)).sum()
        return bool(value < 0 and norm(Kty + w) <= _ROUGH * norm(dy))

    def _seems_unbounded(self, dx: Array) -> bool:
        scaled, m = self.scaled, self.scaled.m
        dx = rays.receding(dx, scaled.lb, scaled.ub)
        if not scaled.q @ dx < 0:
            return False
        Kd, allowed = times(scaled.K, dx), _ROUGH * norm(dx)
        if math.hypot(norm(rays.signed(Kd[:m], scaled.l, scaled.u)), norm(times(scaled.P, dx))) > allowed:
            return False
        return bool(norm(Kd[m:] + project(scaled.cones, -Kd[m:])) <= allowed)
