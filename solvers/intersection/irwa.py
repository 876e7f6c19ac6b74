"""The iterative reweighting algorithm."""

from formulations.intersection import Intersection

from ..driver import Steps, iterative
from ._model import Model
from ._reweighting import choose_rule, reweight
from ._subproblems import proximal


@iterative
def irwa(
    problem: Intersection,
    *,
    stopping: str = "residual",
    epsilon: float | None = None,
    eta: float | None = None,
    gamma: float = 0.15,
    M: float = 100.0,
    tol: float = 1e-6,
    max_iterations: int = 50_000,
) -> Steps:
    """Minimise f(x) + λ Σ (dist(x, C_i)² + ε²)^½ over X as ε falls (Gao, 2022, Algorithm 1).

        w_i = (dist(x, C_i)² + ε²)^(−½)
        x ← the minimiser over x⁺ in X of f(x⁺) + (λ/2) Σ w_i‖x⁺ − P_i(x)‖²
        ε ← ηε, when the rule allows

    `stopping="residual"`: ε starts at the size of the data, and shrinks (η = 0.5) when the error in
    stationarity is well below the error of smoothing. `tol` limits the relative error in the objective that
    the two suggest. In the constrained form, λ doubles while it is too small to hold x within ε of every set.

    `stopping="printed"`: ε starts at 1, and shrinks (η = 0.02) when ‖Δx‖ < M(dist_i² + ε²)^((1+γ)/2) for
    every i. It stops at ‖Δx‖ ≤ 1e-4 and ε√N ≤ 1e-5, whatever `tol` is. λ is 100 if the problem has none.

    Parameters
    ----------
    problem : Intersection
        The objective f, the sets C_i, the domain X, the penalty weight λ if there is one, and the start x0.
    stopping : str
        "residual" or "printed": the rule, stated above, that shrinks ε and ends the run.
    epsilon : float, optional
        The first smoothing ε. By default, the rule chooses it.
    eta : float, optional
        The factor η in (0, 1) by which ε shrinks. By default, the rule chooses it.
    gamma : float
        The exponent γ in the printed rule's test for shrinking ε. The other rule ignores it.
    M : float
        The factor M in that test.
    """
    model = Model(problem)
    rule = choose_rule(model, stopping, tol, epsilon, eta, gamma, M)
    prox = proximal(model)
    yield from reweight(model, rule, lambda v, W, x: prox(v, rule.lam * W, x))
