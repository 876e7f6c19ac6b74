"""The modified linear proximal alternating direction method, in its three variants."""

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.two_block import TwoBlock

from ..driver import Steps, iterative
from ._alternating import Monitor, block_step, parameters


@iterative
def mlpadm(
    problem: TwoBlock,
    *,
    variant: int = 2,
    alpha: float = 3.0,
    beta: float = 1.0,
    gamma: float = 1.2,
    eta: float = 0.1,
    stopping: str = "kkt",
    epsilon: float = 1e-5,
) -> Steps:
    """Minimise θ₁(x) + θ₂(z) subject to G(x, z) = g₁(x) + g₂(z) − b = 0, x ∈ X, z ∈ Z (Li, 2015).

        u = argmin over X of θ₁(u) − ⟨y, G(u, z)⟩ + ½‖G(u, z)‖² + ½α‖u − x‖²
        v = argmin over Z of θ₂(v) − ⟨y, G(u, v)⟩ + ½‖G(u, v)‖² + ½β‖v − z‖²
        w = y − γG(u, v),    0 < γ < (1 + √5)/2
        (x, z, y) ← η(x, z, y) + (1 − η)(u, v, w),    0 < η < 1

    Variant 1 replaces ½‖G‖² by its tangent at x in the first step, variant 2 by its tangent at z in the
    second, and variant 3 does both. `stopping` and ε are as in `padm`.

    Departure: variant 1's second step is printed with ½‖G(x, v)‖². It uses u, as the other variants do.

    Parameters
    ----------
    problem : TwoBlock
        The two blocks, the right side b, and the start (x, z, y).
    variant : int
        Where ½‖G‖² is linearised: 1 in the step on x, 2 in the step on z, and 3 in both.
    alpha : float
        The weight α > 0 of the proximal term in the step on x.
    beta : float
        The weight β > 0 of the proximal term in the step on z.
    gamma : float
        The step length γ for the multipliers, between 0 and (1 + √5)/2.
    eta : float
        The weight η, between 0 and 1, of the old iterate in the average.
    stopping : str
        "kkt" stops on the relative KKT residual, and "printed" on the change in (x, z, y).
    epsilon : float
        The change ε below which the printed rule stops. The other rule ignores it.
    """
    variant, eta = validation.integer("variant", variant, most=3), validation.positive("eta", eta)
    if eta >= 1:
        raise InputError(f"eta must be below 1, but it is {eta:g}")
    alpha, beta, gamma = parameters(alpha, beta, gamma)
    monitor = Monitor(problem, stopping, epsilon)
    first, second, b = problem.first, problem.second, problem.b
    x, z, y = first.start, second.start, problem.multiplier
    while True:
        u = block_step(first, x, second.g(z) - b, y, alpha, linear=variant != 2)
        v = block_step(second, z, first.g(u) - b, y, beta, linear=variant != 1)
        w = y - gamma * (first.g(u) + second.g(v) - b)
        x, z, y = x + (1 - eta) * (u - x), z + (1 - eta) * (v - z), y + (1 - eta) * (w - y)
        yield from monitor(x, z, y)
