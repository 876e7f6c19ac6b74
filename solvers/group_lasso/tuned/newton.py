"""The semismooth Newton augmented Lagrangian method (Li, Sun and Toh, 2018), for when descent is slow.

It is the proximal point method on x, with the step σ_i = σ/‖a_i‖² for row i. Each subproblem is solved
through its dual, which is smooth and strongly convex however singular AᵀA may be:

    minimise φ(y) = ½‖y‖² − ⟨b, y⟩ + Σ_i σ_i (‖v_i‖ − μ)₊² / 2,    v_i = x_i/σ_i + a_iᵀy
    x⁺_i = σ_i (1 − μ/‖v_i‖)₊ v_i,    −∇φ(y) = h = b − Ax⁺ − y

Newton steps on φ involve only the rows where x⁺ is not zero. Once h is small, x ← x⁺ and σ grows.
"""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.linalg import LinAlgError

from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array
from solvers.driver import Step
from solvers.group_lasso.tuned.certificate import Certificate, row_dots, row_norms
from solvers.group_lasso.tuned.kernels import step_length
from solvers.group_lasso.tuned.newton_system import Linearisation

_MOST_STEPS = 50
"""Newton steps on one subproblem."""
_FALL = 0.25
"""The weight's factor from one subproblem to the next, until it reaches μ."""


def newton(problem: GroupLasso, x: Array, y: Array, weight: float, best: Certificate) -> Iterator[Step]:
    """Steps from x and y, which roughly solve the problem at `weight` ≥ μ, until the gap stops narrowing."""
    A, mu = problem.A, problem.mu
    g = np.einsum("ij,ij->j", A, A) if isinstance(A, np.ndarray) else A.power(2).sum(axis=0)
    g[g == 0] = g.max()
    norms = row_norms(x)
    # The first threshold σ_i·weight is the size of a typical row, whatever the scale of the data.
    sigma = float(np.average(g * norms, weights=norms)) / weight if norms.any() else 1.0
    ceiling, stalls = 1e14, 0
    # A wide gap may rest until σ is large enough. A narrow one that rests is down to rounding.
    while stalls < (12 if best.gap > 1e-11 else 3):
        lower = max(mu, _FALL * weight)
        sigma, weight, gap = min(sigma * weight / lower, ceiling), lower, best.gap
        try:
            x, y, steps = yield from _subproblem(problem, x, y, sigma / g, weight, best)
        except LinAlgError:
            ceiling = sigma / 100
        else:
            if weight == mu:
                sigma *= 10 if steps <= 3 else 4
        stalls = 0 if weight > mu or best.gap < 0.99 * gap else stalls + 1


def _subproblem(
    problem: GroupLasso, x: Array, y: Array, sigma: Array, mu: float, best: Certificate
) -> Generator[Step, None, tuple[Array, Array, int]]:
    """Minimise φ from y. Returns x⁺, y and the number of steps."""
    A, b = problem.A, problem.b
    z = A.T @ y
    v = x / sigma[:, None] + z
    prox = Linearisation(A, v, sigma, mu)
    h = b - prox.image - y
    d = _predict(problem, x, y, z, sigma, mu)
    steps = 0
    while True:
        steps += 1
        e = A.T @ d
        slope, curvature = -float(np.vdot(h, d)), float(np.vdot(d, d))
        t = step_length(slope, curvature, row_dots(v, v), row_dots(v, e), row_dots(e, e), sigma, mu)
        # Updated, not recomputed: σ would magnify the fresh rounding errors of each product Aᵀy.
        y, z, v = y + t * d, z + t * e, v + t * e
        prox = Linearisation(A, v, sigma, mu)
        r = b - prox.image
        h = r - y
        best.offer_primal(prox.support, prox.rows, r)
        best.offer_dual(y, float(row_norms(z).max()))
        yield best.step(1)
        x_next = np.zeros(x.shape)
        x_next[prox.support] = prox.rows
        # The error need only be small beside the proximal step itself, or down to rounding.
        progress = row_dots(x_next - x, x_next - x) @ (1 / sigma)
        if np.vdot(h, h) <= progress + 1e-16 * best.objective or steps == _MOST_STEPS:
            return x_next, y, steps
        d = prox.solve(h)


def _predict(problem: GroupLasso, x: Array, y: Array, z: Array, sigma: Array, mu: float) -> Array:
    """The Newton direction from the linearisation at which x⁺ = x.

    It keeps the support of x, much of which the true v loses for a while whenever σ has grown.
    """
    norms = row_norms(x)[:, None]
    subgradient = mu * x / np.where(norms > 0, norms, 1)
    prox = Linearisation(problem.A, x / sigma[:, None] + subgradient, sigma, mu)
    return prox.solve(problem.b - prox.image - y - prox.derivative((z - subgradient)[prox.support]))
