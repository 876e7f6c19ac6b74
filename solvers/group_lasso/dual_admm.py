"""ADMM on the dual problem."""

import math

import numpy as np

from formulations.group_lasso import GroupLasso

from .. import tally
from ..driver import Steps
from ._classic import classic
from ._linalg import frobenius_squared, shifted_solver
from ._point import paired_step
from ._rows import project
from ._steps import MOST_CHANGES


@classic
def dual_admm(problem: GroupLasso, *, sigma: float = 1.0, rho: float = 2.0, balance: float = 10.0) -> Steps:
    """Minimise ½‖y‖² − ⟨y, b⟩ subject to Aᵀy = s and ‖s_i‖ ≤ μ (Sha, 2024, Algorithm 4).

        y = (I + σAAᵀ)⁻¹(b − Ax + σAs)
        s = the projection of Aᵀy + x/σ on the rows of length at most μ
        x ← x + σ(Aᵀy − s)

    The multiplier x is the primal point, and starts at 0. σ is multiplied or divided by ρ when one of
    ‖Aᵀy − s‖ and ‖A(s − s_old)‖ is `balance` times the other.

    Departures: the sign of Ax follows from the Lagrangian; `sigma` and the balance are in units where the
    entries of A have mean square 1, as the paper's do; σ changes finitely often, as convergence requires.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ. Its x0 is not used.
    sigma : float
        The first penalty σ, in units where the entries of A have mean square 1.
    rho : float
        The factor ρ > 1 by which σ changes.
    balance : float
        The ratio of the two residuals, above 1, beyond which σ changes.
    """
    A, b, mu = problem.A, problem.b, problem.mu
    unit = math.sqrt(frobenius_squared(A) / (problem.m * problem.n))
    sigma, changes, factorise = sigma / unit**2, 0, shifted_solver(A)
    solve = factorise(sigma)
    x, Ax, As = np.zeros_like(problem.x0), np.zeros_like(b), np.zeros_like(b)
    while True:
        y = solve(b - Ax + sigma * As)
        Aty = A.T @ y
        z = Aty + x / sigma
        s = project(z, mu)
        x = sigma * (z - s)  # The same update, in the form that leaves exact zeros.
        Ax, As, As_old = A @ x, A @ s, As
        tally.matvecs(3)
        yield paired_step(mu, x, Ax - b, y, Aty)
        primal, dual = np.linalg.norm(Aty - s), np.linalg.norm(As - As_old) / unit
        if changes < MOST_CHANGES and max(primal, dual) > balance * min(primal, dual):
            sigma, changes = sigma * rho if primal > dual else sigma / rho, changes + 1
            solve = factorise(sigma)
