"""The general route: ADMM on z = Kx, which needs only f's gradient and the projections."""

import math

import numpy as np

from formulations.core.solution import Array
from formulations.intersection import Intersection

from ...driver import Halt, Step, Steps
from ...stall import Progress, stalled_at
from .._sets import project_on
from .anderson import Anderson
from .linalg import evaluate
from .model import Model
from .separation import FAR, INFEASIBLE, UNBOUNDED, separates
from .stack import Stack

_NEGLIGIBLE = 1e-7
"""A quantity that tends to 0 is measured against this share of its size at the start."""


def splitting(problem: Intersection, stack: Stack) -> Steps:
    """minimise f(x) + h(Kx), where h sums the indicators of the sets, or λ times the distances to them.

        z = prox_{h/ρ}(v),  y = ρ(v − z)
        x ← x − (B + σI + ρKᵀK)⁻¹ (∇f(x) + Kᵀ(y + ρ(Kx − z)))
        v ← v + Kx − z

    Anderson acceleration extrapolates (x, v), and ρ is reviewed at growing intervals.
    """
    f, x = problem.f, np.zeros(problem.x0.size)
    model, progress, n = Model(f, stack), Progress(), x.size
    length, g_scale, rho = _scales(problem, stack, model)
    v, penalty = stack.forward(x), _Penalty(rho)
    anderson = Anderson(n + len(v))
    model.refresh(x, length)
    model.factor(rho)
    while True:
        y, Kx, (fx, gradient) = stack.multipliers(v, rho), stack.forward(x), evaluate(f, x)
        z, (normals, Kty) = v - y / rho, stack.dual(y)
        r, d = Kx - z, gradient + Kty

        size, weight = max(_norm(x), _norm(z), _NEGLIGIBLE * length), _norm(y)
        distances = stack.penalty(Kx)
        value = max(abs(fx + distances), _floor(g_scale * length, (problem.lam or 0) * size))
        gap = weight * _norm(r) + abs(distances - stack.penalty(z))
        primal = max(_norm(r) / size, gap / value)
        dual = _norm(d) * max(1 / max(_norm(gradient), weight, g_scale), size / value)
        residual = max(primal, dual)
        point = project_on(stack.domain, x).reshape(problem.shape)
        yield Step(point, residual, dual=normals, objective=residual)
        progress.note(residual)
        at_rounding = _norm(r) < 1e-13 * size and _norm(d) < 1e-13 * max(g_scale, weight, rho * size)
        if progress.idle > (50 if at_rounding or progress.lowest < 1e-10 else math.inf):
            raise Halt("gave-up", stalled_at(progress.lowest))
        if problem.lam is None and separates(float(y @ r), _norm(Kty), weight, size):
            raise Halt("infeasible", INFEASIBLE)
        escaped = size > 1e3 * FAR * length and _norm(r) < 1e-6 * size and gradient @ x < 0
        if escaped and _norm(stack.multipliers(FAR * Kx, 1.0)) < 1e-6 * FAR * size:  # No set stops the ray.
            raise Halt("unbounded", UNBOUNDED)

        if penalty.review(y, z, primal, dual) and (penalty.rho != rho or not model.exact):
            model.refresh(x, size)
            rho = penalty.rho
            v = z + y / rho
            model.factor(rho)
            anderson.restart()
        right = d + rho * stack.adjoint(r)
        while not model.holds(x, gradient, dx := -model.solve(right), rho):
            anderson.restart()
        dv = r + stack.forward(dx)
        step = np.concatenate([math.sqrt(model.sigma / rho) * dx, dv])
        w = anderson.advance(np.concatenate([x + dx, v + dv]), step)
        x, v = w[:n], w[n:]


class _Penalty:
    """Moves ρ towards ‖Δy‖/‖Δz‖, as Applegate et al. (2021) move their primal weight."""

    def __init__(self, rho: float) -> None:
        self.rho, self.limits = rho, (1e-14 * rho, 1e14 * rho)
        self.count, self.due = 0, 2
        self.last: tuple[Array, Array] | None = None

    def review(self, y: Array, z: Array, primal: float, dual: float) -> bool:
        """Count a step, and say whether ρ was reviewed at it."""
        self.count += 1
        if self.count < self.due:
            return False
        self.due += 5 + self.count // 8
        last, self.last = self.last, (y, z)
        if last is None:
            return False
        last_y, last_z = last
        dy, dz = _norm(y - last_y), self.rho * _norm(z - last_z)
        factor = math.sqrt(dy / dz) if dz else math.inf
        # A larger ρ trades the dual residual for the primal one, so it must not part them too far.
        balance = math.sqrt(primal / dual) if dual else math.inf
        factor = min(max(factor, balance / 10), balance * 10)
        if not 0.5 < factor < 2:
            self.rho = float(np.clip(self.rho * min(max(factor, 0.03), 30), *self.limits))
        return True


def _scales(problem: Intersection, stack: Stack, model: Model) -> tuple[float, float, float]:
    """A typical length, a typical gradient `g_scale` and the first ρ. All follow the units of the data."""
    x = np.zeros(stack.n)
    slope, curvature = _norm(evaluate(problem.f, x)[1]), float(model.normal.B.diagonal().sum())
    away = _norm(stack.outside(stack.forward(x))) / math.sqrt(stack.count)
    length = max(away, slope / curvature if curvature else 0.0) or 1.0
    g_scale = slope or curvature / x.size * length or problem.lam or 1.0
    return length, g_scale, min(g_scale, problem.lam or math.inf) / length


def _floor(objective: float, penalty: float) -> float:
    """The size below which J counts as 0. It allows for the rounding of the distances, which λ magnifies."""
    return max(_NEGLIGIBLE * objective, 1e-5 * min(objective, penalty), 1e-8 * penalty)


def _norm(x: Array) -> float:
    return math.sqrt(x @ x)
