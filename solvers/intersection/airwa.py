"""The approximate iterative reweighting algorithm."""

import math

import numpy as np
from numpy.linalg import norm

from formulations.core import validation
from formulations.core.solution import Array
from formulations.intersection import Intersection

from ..driver import Steps, iterative
from ._model import Model
from ._reweighting import choose_rule, optional, reweight


@iterative
def airwa(
    problem: Intersection,
    *,
    stopping: str = "residual",
    epsilon: float | None = None,
    eta: float | None = None,
    gamma: float = 0.15,
    M: float = 100.0,
    tau: float | None = None,
    sigma: float | None = None,
    inner_steps: int = 40,
    inner_tol: float | None = None,
    tol: float = 1e-6,
    max_iterations: int = 50_000,
) -> Steps:
    """`irwa` with primal–dual steps in place of the exact subproblem (Gao, 2022, Algorithms 3 and 4).

    The subproblem is to minimise f(x) + (λ/2)‖Kx − B‖² over X. At most `inner_steps` times:

        x⁺ = P_X(x − τ(∇f(x) + KᵀY))
        Y ← λ/(λ + σ) · (Y + σ(K(2x⁺ − x) − B))

    By default σ = λ, and τ is the largest with (1/τ − L_f)/σ ≥ ‖K‖²; given τ alone, σ is the largest.
    The inner steps end when Δx and ΔY have shrunk to `inner_tol` (0.5) times the first step's.
    With `stopping="printed"`, τ = σ = 1e-5, and they end when ‖Δx‖ and ‖ΔY‖ are below `inner_tol` (1e-2).

    Departures: the rows of K are √w_i, where (4.2) prints w_i. Only the combination Σ √w_i Y_i of Y's rows
    moves x, so that alone is kept: K = √W with W = Σ w_i, and B = Kv with v the weighted mean of the
    projections. KᵀY carries over from one subproblem to the next.

    Parameters
    ----------
    problem : Intersection
        The objective f, the sets C_i, the domain X, the penalty weight λ if there is one, and the start x0.
    stopping : str
        "residual" or "printed": the rule that shrinks ε and ends the run. `irwa` states both.
    epsilon : float, optional
        The first smoothing ε. By default, the rule chooses it.
    eta : float, optional
        The factor η in (0, 1) by which ε shrinks. By default, the rule chooses it.
    gamma : float
        The exponent γ in the printed rule's test for shrinking ε. The other rule ignores it.
    M : float
        The factor M in that test.
    tau : float, optional
        The primal step length τ of the inner iteration.
    sigma : float, optional
        The dual step length σ of the inner iteration.
    inner_steps : int
        The most primal–dual steps on one subproblem.
    inner_tol : float, optional
        The tolerance that ends the inner steps sooner, as stated above.
    """
    model, printed = Model(problem), stopping == "printed"
    rule = choose_rule(model, stopping, tol, epsilon, eta, gamma, M)
    fixed = 1e-5 if printed else None
    tau, sigma = optional("tau", tau) or fixed, optional("sigma", sigma) or fixed
    inner_steps = validation.integer("inner_steps", inner_steps)
    small = optional("inner_tol", inner_tol) or (1e-2 if printed else 0.5)
    KtY = np.zeros_like(model.x0)

    def primal_dual(v: Array, W: float, x: Array) -> Array:
        nonlocal KtY
        lam, K = rule.lam, math.sqrt(W)
        B, Y, first = K * v, KtY / K, 0.0
        for _ in range(inner_steps):
            gradient = model.gradient(x)
            t, s = _steps(tau, sigma, model.L, W, lam)
            dx = model.project(x - t * (gradient + K * Y)) - x
            dY = s / (lam + s) * (lam * (K * (x + 2 * dx) - B) - Y)
            x, Y = x + dx, Y + dY
            change = float(max(norm(dx), norm(dY))) if printed else math.sqrt(dx @ dx / t + dY @ dY / s)
            first = first or change
            if not small * (1 if printed else first) < change < math.inf:
                break
        KtY = K * Y
        return x

    yield from reweight(model, rule, primal_dual)


def _steps(tau: float | None, sigma: float | None, L: float, W: float, lam: float) -> tuple[float, float]:
    """τ and σ: as given, or else from (1/τ − L)/σ = W. If τ is too long for any σ, then σ = λ."""
    if sigma is None:
        sigma = (1 / tau - L) / W if tau is not None and tau * L < 1 else lam
    return tau or 1 / (L + sigma * W), sigma
