"""The proximal alternating direction method."""

from formulations.two_block import TwoBlock

from ..driver import Steps, iterative
from ._alternating import Monitor, block_step, parameters


@iterative
def padm(
    problem: TwoBlock,
    *,
    alpha: float = 1.0,
    beta: float = 1.0,
    gamma: float = 1.0,
    stopping: str = "kkt",
    epsilon: float = 1e-5,
) -> Steps:
    """Minimise θ₁(x) + θ₂(z) subject to G(x, z) = g₁(x) + g₂(z) − b = 0, x ∈ X, z ∈ Z (Li, 2015).

        x ← argmin over u ∈ X of θ₁(u) − ⟨y, G(u, z)⟩ + ½‖G(u, z)‖² + ½α‖u − x‖²
        z ← argmin over v ∈ Z of θ₂(v) − ⟨y, G(x, v)⟩ + ½‖G(x, v)‖² + ½β‖v − z‖²
        y ← y − γG(x, z),    0 < γ < (1 + √5)/2

    `tol` limits the relative KKT residual. With stopping="printed" it is ignored, and the run ends as in
    the paper, when (x, z, y) moves by less than ε. Each argmin is the local one that descent reaches.

    Parameters
    ----------
    problem : TwoBlock
        The two blocks, the right side b, and the start (x, z, y).
    alpha : float
        The weight α > 0 of the proximal term in the step on x.
    beta : float
        The weight β > 0 of the proximal term in the step on z.
    gamma : float
        The step length γ for the multipliers, between 0 and (1 + √5)/2.
    stopping : str
        "kkt" stops on the relative KKT residual, and "printed" on the change in (x, z, y).
    epsilon : float
        The change ε below which the printed rule stops. The other rule ignores it.
    """
    alpha, beta, gamma = parameters(alpha, beta, gamma)
    monitor = Monitor(problem, stopping, epsilon)
    first, second, b = problem.first, problem.second, problem.b
    x, z, y = first.start, second.start, problem.multiplier
    while True:
        x = block_step(first, x, second.g(z) - b, y, alpha)
        z = block_step(second, z, first.g(x) - b, y, beta)
        y = y - gamma * (first.g(x) + second.g(z) - b)
        yield from monitor(x, z, y)
