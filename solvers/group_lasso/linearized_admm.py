"""Linearised ADMM on the primal problem."""

import numpy as np

from formulations.group_lasso import GroupLasso

from .. import tally
from ..driver import Steps
from ._classic import classic
from ._linalg import lipschitz
from ._point import Point
from ._rows import dot, prox
from ._steps import MOST_CHANGES, halvings


@classic
def linearized_admm(
    problem: GroupLasso, *, bb: bool = True, sigma: float = 10.0, rho: float = 10.0, balance: float = 10.0
) -> Steps:
    """Minimise ½‖s‖² + μ Σ_i ‖x_i‖ subject to Ax − b = s (Sha, 2024, Algorithm 5).

        s = (σ(Ax − b) + λ) / (1 + σ)
        x ← prox_{aμ/σ}(x − a Aᵀ(Ax − b − s + λ/σ))      a is the paper's ησ
        λ ← λ + σ(Ax − b − s)

    a is the BB step ‖d‖²/‖Ad‖² of the last move d, halved until the new move has a‖Ad‖² ≤ ‖d‖², so that the
    linearisation is an upper bound; without `bb` it is 1/L. σ is multiplied or divided by ρ when one of
    ‖Ax − b − s‖ and ‖Ad‖ is `balance` times the other.

    Departures: x starts at x0; σ starts at `sigma` × μ / max_i ‖(Aᵀ(Ax0 − b))_i‖, at most 1, because μ/σ acts
    as the first weight of a continuation; σ changes finitely often, as convergence requires.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ, and the start x0.
    bb : bool
        Whether to use the step length of Barzilai and Borwein (BB) in place of a fixed one.
    sigma : float
        Scales the first penalty σ, as stated above.
    rho : float
        The factor ρ > 1 by which σ changes.
    balance : float
        The ratio of the two residuals, above 1, beyond which σ changes.
    """
    A, mu, L = problem.A, problem.mu, lipschitz(problem.A)
    p, lam = Point(problem, problem.x0), np.zeros_like(problem.b)
    sigma, a, changes = min(sigma * mu / max(p.steepest, mu), 1.0), 1 / L, 0
    while True:
        s = (sigma * p.r + lam) / (1 + sigma)
        old, g = p, A.T @ (p.r - s + lam / sigma)
        tally.matvecs()
        for trial in halvings(a, 1 / L):
            p = Point(problem, prox(old.x - trial * g, trial * mu / sigma))
            d, Ad = p.x - old.x, p.r - old.r
            if trial * dot(Ad, Ad) <= dot(d, d):
                break
        lam = lam + sigma * (p.r - s)
        yield p.step()
        primal, dual = np.linalg.norm(p.r - s), np.linalg.norm(Ad)
        a = min(dot(d, d) / dual**2, 1e12 / L) if bb and dual > 0 else 1 / L
        if changes < MOST_CHANGES and max(primal, dual) > balance * min(primal, dual):
            sigma, changes = sigma * rho if primal > dual else sigma / rho, changes + 1
