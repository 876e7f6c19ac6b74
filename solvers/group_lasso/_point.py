"""An iterate, with its objective and the duality gap on which every classic method stops."""

from functools import cached_property

from formulations.core.solution import Array
from formulations.group_lasso import GroupLasso

from .. import tally
from ..driver import Step
from ._rows import dot, huber, norms


class Point:
    """x with r = Ax − b and g = Aᵀr. A rejected trial point never pays for g.

    The weight v and the Huber width u (0 for none) name the problem min ½‖Ax − b‖² + v Σ_i h_u(‖x_i‖).
    """

    def __init__(self, problem: GroupLasso, x: Array) -> None:
        self.problem, self.x = problem, x
        tally.matvecs()
        self.r: Array = problem.A @ x - problem.b
        self._lengths = norms(x)
        self._loss, self._penalty = 0.5 * dot(self.r, self.r), float(self._lengths.sum())

    @cached_property
    def g(self) -> Array:
        tally.matvecs()
        return self.problem.A.T @ self.r

    @cached_property
    def steepest(self) -> float:
        """max_i ‖g_i‖, which is μ_max at x = 0 and at most μ at the solution."""
        return float(norms(self.g).max())

    def f(self, v: float, u: float = 0.0) -> float:
        return self._loss + v * (huber(self._lengths, u) if u else self._penalty)

    def gap(self, v: float, u: float = 0.0) -> float:
        """A bound on (f − min f) / f, from the dual point −tr, where t ≤ 1 makes it feasible."""
        f, t = self.f(v, u), v / max(self.steepest, v)
        conjugate = 0.5 * u / v * t * t * dot(self.g, self.g) if u else 0.0
        return abs(f - t * (2 - t) * self._loss + t * dot(self.x, self.g) + conjugate) / f

    def step(self) -> Step:
        """The point, judged on the problem itself, whichever v and u the method has reached."""
        mu = self.problem.mu
        return Step(self.x, self.gap(mu), objective=self.f(mu))


def paired_step(mu: float, x: Array, r: Array, y: Array, Aty: Array) -> Step:
    """Like `Point.step`, for a method that has its own dual point y. Here too r = Ax − b."""
    penalty, t = mu * float(norms(x).sum()), mu / max(float(norms(Aty).max()), mu)
    f, mismatch = 0.5 * dot(r, r) + penalty, r + t * y
    gap = 0.5 * dot(mismatch, mismatch) + penalty - t * dot(x, Aty)
    return Step(x, abs(gap) / f, dual=y, objective=f)
