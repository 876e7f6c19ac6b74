"""A problem as the classic methods see it: flat points, factored sets and the sizes of the data."""

import numpy as np
from numpy.linalg import norm

from formulations.core.solution import Array
from formulations.intersection import Intersection, Smooth

from . import _counting
from ._sets import Sets, project_on

_POWER_STEPS = 20


class Model:
    def __init__(self, problem: Intersection) -> None:
        self.f, self.lam, self.shape, n = problem.f, problem.lam, problem.shape, problem.x0.size
        self.sets = Sets([_counting.factored(each, self.shape) for each in problem.sets], n)
        self.domain = None if problem.domain is None else _counting.factored(problem.domain, self.shape)
        self.constraints = Sets(self.sets.blocks, n, self.domain) if self.domain else self.sets
        """The sets, and then X."""
        self.x0 = self.project(problem.x0.flatten())

        origin = np.zeros(n)
        self.least_norm = float(self.constraints.lengths(self.constraints.offsets(origin)).max())
        """No common point of the sets is shorter than this."""
        self.slope = float(norm(_counting.gradient(self.f, origin)))
        self._last = self.x0, _counting.gradient(self.f, self.x0)
        self.length = max(self.least_norm, float(norm(self.x0)))
        """A first guess at the size of x."""
        self.L = self._curvature(self.length or 1.0)
        """An estimate of the Lipschitz constant of ∇f."""
        self.length = self.length or self._extent()
        at_start = float(norm(self._last[1]))
        self.g_scale = max(self.slope, at_start) or self.L * self.length or self.lam or 1.0
        """A first guess at the size of the gradient, and so of the multipliers."""

    def project(self, x: Array) -> Array:
        """The projection on X."""
        return project_on(self.domain, x)

    def gradient(self, x: Array) -> Array:
        """∇f(x). The curvature of a user's function varies, so L rises to any that is met."""
        gradient = _counting.gradient(self.f, x)
        if isinstance(self.f, Smooth):
            moved = norm(x - self._last[0])
            if moved > 1e-7 * max(self.length, float(norm(x))):
                self.L = max(self.L, float(norm(gradient - self._last[1]) / moved))
                self._last = x, gradient.copy()
        return gradient

    def _curvature(self, radius: float) -> float:
        """The power method on differences of gradients, with a margin as it approaches from below."""
        x, gradient = self._last
        v = np.random.default_rng(0).standard_normal(x.size)
        for _ in range(_POWER_STEPS):
            v = _counting.gradient(self.f, x + radius / norm(v) * v) - gradient
            if not v.any():
                break
        return 1.05 * float(norm(v)) / radius

    def _extent(self) -> float:
        """A length when the start is 0 and lies in every set: how far steepest descent can go."""
        if not self.slope:
            return 1.0
        far = -self._last[1] / (self.L or self.slope)
        inside = self.constraints.lengths(self.constraints.project(self.constraints.forward(far)))
        return float(inside[inside > 0].min(initial=norm(far)))
