"""The augmented Lagrangian method on the dual problem."""

import math

import numpy as np

from formulations.core.solution import Array
from formulations.group_lasso import GroupLasso

from .. import tally
from ..driver import Steps
from ._classic import classic
from ._linalg import lipschitz
from ._point import paired_step
from ._rows import dot, norms


@classic
def dual_alm(
    problem: GroupLasso,
    *,
    sigma: float = 1.0,
    sigma_max: float = 10.0,
    rho: float = 10.0,
    beta: float = math.log10(2),
    eta: float = 0.1,
    epsilon: float = 1.0,
    max_iterations: int = 25_000,
) -> Steps:
    """Minimise ½‖y‖² − ⟨y, b⟩ subject to ‖(Aᵀy)_i‖² ≤ μ² (Sha, 2024, Algorithm 3).

        U_i = max(λ_i + σ(‖(Aᵀy)_i‖² − μ²), 0)
        x_i = 2 U_i (Aᵀy)_i                       the primal point, which starts at 0
        ∇L_σ(y) = y − b + Ax

    Nesterov's method, with backtracking and restarts, runs on y until ‖∇L_σ‖² ≤ η² f(x), with f the primal
    objective. Its steps are the iterations. Then, if the violation max_i |U_i − λ_i| / σμ² is within ε,
    λ ← U and ε ← ε/ρ; if not, σ ← ρσ.

    Departures: η and ε are relative, and σ is in units of μ_max / (‖A‖₂² μ³), so that scale does not matter;
    η ← η/ρ^β in every round, and λ goes on changing at `sigma_max`, because otherwise accuracy is capped.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ. Its x0 is not used.
    sigma : float
        The first penalty σ, in units of μ_max / (‖A‖₂² μ³).
    sigma_max : float
        The largest σ, in the same units.
    rho : float
        The factor ρ > 1 by which σ grows and ε falls.
    beta : float
        The exponent β: η falls by the factor ρ^β in each round.
    eta : float
        The first relative tolerance η on the gradient of a subproblem.
    epsilon : float
        The first relative tolerance ε on the violation.
    """
    A, b, mu = problem.A, problem.b, problem.mu
    unit = float(norms(tally.product(A.T, b)).max()) / lipschitz(A) / mu**3
    sigma, sigma_max = sigma * unit, sigma_max * unit
    y, lam, curvature = np.zeros_like(b), np.zeros(problem.n), 1.0

    def gradient(y: Array) -> tuple[Array, Array, Array, Array]:
        Aty = A.T @ y
        U = np.maximum(lam + sigma * (norms(Aty) ** 2 - mu**2), 0)
        x = 2 * U[:, None] * Aty
        tally.matvecs(2)
        return y - b + A @ x, U, x, Aty

    while True:
        old, k = y, 1
        while True:
            k += 1
            z = y + (k - 2) / (k + 1) * (y - old)
            g = gradient(z)[0]
            old, curvature = y, max(0.9 * curvature, 1.0)
            while True:
                y = z - g / curvature
                g_new, U, x, Aty = gradient(y)
                # Slopes tell an overshoot long after values of L_σ are lost in rounding.
                if dot(g_new, g) >= 0 or not math.isfinite(curvature):
                    break
                curvature *= 2
            r = g_new - y
            yield paired_step(mu, x, r, y, Aty)
            if dot(g_new, g_new) <= eta**2 * (0.5 * dot(r, r) + mu * norms(x).sum()):
                break
            if dot(g, y - old) > 0:
                k = 1
        violation = np.abs(U - lam).max() / (sigma * mu**2)
        if violation <= epsilon or sigma >= sigma_max:
            lam, epsilon = U, epsilon / rho
        else:
            sigma = min(rho * sigma, sigma_max)
        eta = max(eta / rho**beta, 1e-12)
