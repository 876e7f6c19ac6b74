"""The semismooth Newton augmented Lagrangian method (Li, Sun and Toh, 2018), for when descent is slow.

It is the proximal point method on x, with the step σ_i = σ/‖a_i‖² for row i. Each subproblem is solved
through its dual, which is smooth and strongly convex however singular AᵀA may be:

    minimise φ(y) = ½‖y‖² − ⟨b, y⟩ + Σ_i σ_i (‖v_i‖ − μ)₊² / 2,    v_i = x_i/σ_i + a_iᵀy
    x⁺_i = σ_i (1 − μ/‖v_i‖)₊ v_i,    −∇φ(y) = h = b − Ax⁺ − y

Newton steps on φ involve only the rows where x⁺ is not zero. Once h is small, x ← x⁺ and σ grows.
"""

import math
from collections.abc import Generator

import numpy as np
from numpy.linalg import LinAlgError

from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso

from ... import tally
from ...compilation import vectorised_kernel
from ...driver import Step, Steps
from .._rows import dots, norms
from .certificate import Certificate
from .newton_system import Linearisation

_MOST_STEPS = 50
"""Newton steps on one subproblem."""
_FALL = 0.25
"""The weight's factor from one subproblem to the next, until it reaches μ."""


def newton(problem: GroupLasso, best: Certificate) -> Steps:
    """Steps from the best x so far, until the gap stops narrowing."""
    A, mu, x = problem.A, problem.mu, best.x
    y = problem.b - tally.product(A, x)
    weight = max(
        float(norms(tally.product(A.T, y)).max()), mu
    )  # At this weight y is feasible, and x is roughly optimal.
    g = np.einsum("ij,ij->j", A, A) if isinstance(A, np.ndarray) else A.power(2).sum(axis=0)
    g[g == 0] = g.max()
    size = norms(x)
    # The first threshold σ_i·weight is the size of a typical row, whatever the scale of the data.
    sigma = float(np.average(g * size, weights=size)) / weight if size.any() else 1.0
    ceiling, stalls = 1e14, 0
    # A wide gap may stay level until σ is large enough. A narrow one that does so is down to rounding.
    while stalls < (12 if best.gap > 1e-11 else 3):
        lower = max(mu, _FALL * weight)
        sigma, weight, gap = min(sigma * weight / lower, ceiling), lower, best.gap
        try:
            x, y, steps = yield from _subproblem(problem, x, y, sigma / g, weight, best)
        except LinAlgError:
            ceiling = sigma / 100
        else:
            if weight == mu:  # A larger σ needs fewer subproblems, but more steps in each.
                sigma *= 10 if steps <= 3 else 4 if steps <= 8 else 2 if steps < _MOST_STEPS else 0.1
        stalls = 0 if weight > mu or best.gap < 0.99 * gap else stalls + 1


def _subproblem(
    problem: GroupLasso, x: Array, y: Array, sigma: Array, mu: float, best: Certificate
) -> Generator[Step, None, tuple[Array, Array, int]]:
    """Minimise φ from y. Returns x⁺, y and the number of steps."""
    A, b = problem.A, problem.b
    z = tally.product(A.T, y)
    v = x / sigma[:, None] + z
    h = b - Linearisation(A, v, sigma, mu).image - y
    d = _predict(problem, x, y, z, sigma, mu)
    steps = 0
    while True:
        steps += 1
        e = tally.product(A.T, d)
        slope, curvature = -float(np.vdot(h, d)), float(np.vdot(d, d))
        t = _step_length(slope, curvature, dots(v, v), dots(v, e), dots(e, e), sigma, mu)
        # Updated, not recomputed: σ would magnify the fresh rounding errors of each product Aᵀy.
        y, z, v = y + t * d, z + t * e, v + t * e
        prox = Linearisation(A, v, sigma, mu)
        r = b - prox.image
        h = r - y
        x_next = np.zeros(x.shape)
        x_next[prox.support] = prox.rows
        best.update(x_next.T.copy(), r.T.copy(), y.T.copy(), z.T.copy())
        yield best.step(1)
        # The error need only be small beside the proximal step itself, or down to rounding.
        progress = dots(x_next - x, x_next - x) @ (1 / sigma)
        if np.vdot(h, h) <= progress + 1e-16 * best.objective or steps == _MOST_STEPS:
            return x_next, y, steps
        d = prox.solve(h)


def _predict(problem: GroupLasso, x: Array, y: Array, z: Array, sigma: Array, mu: float) -> Array:
    """The Newton direction from the linearisation at which x⁺ = x.

    It keeps the support of x, much of which the true v loses for a while whenever σ has grown.
    """
    size = norms(x)[:, None]
    subgradient = mu * x / np.where(size > 0, size, 1)
    prox = Linearisation(problem.A, x / sigma[:, None] + subgradient, sigma, mu)
    return prox.solve(problem.b - prox.image - y - prox.derivative((z - subgradient)[prox.support]))


@vectorised_kernel
def _step_length(
    slope: float, curvature: float, vv: Array, ve: Array, ee: Array, sigma: Array, mu: float
) -> float:
    """The t in (0, 1] that minimises a quadratic plus Σ_i σ_i (‖v_i + t e_i‖ − μ)₊² / 2, to within 1%.

    `slope` is the whole function's at t = 0, `curvature` is the quadratic's, and the arrays hold the
    products ⟨v_i, v_i⟩, ⟨v_i, e_i⟩ and ⟨e_i, e_i⟩.
    """
    low, high, t = 0.0, 1.0, 1.0
    while high - low > 0.01 * high and high > 1e-12:
        derivative = slope + t * curvature
        for i in range(len(vv)):
            squared = vv[i] + t * (2 * ve[i] + t * ee[i])
            before = 1 - mu / math.sqrt(vv[i]) if vv[i] > mu * mu else 0.0
            after = 1 - mu / math.sqrt(squared) if squared > mu * mu else 0.0
            derivative += sigma[i] * ((after - before) * ve[i] + after * t * ee[i])
        if derivative > 0:
            high = t
        else:
            low = t
        t = (low + high) / 2
    return high
