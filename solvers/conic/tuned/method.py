"""The interior-point method as the conic family offers it."""

from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun
from formulations.core.solution import Callback

from ...driver import Halt, Steps, iterative
from ...stall import stalled_at
from .. import rays
from .diagnosis import diagnose
from .predictor_corrector import ROUGH
from .search import Search

_MARGINS = (1.0, 1e3)
"""How far inside each start lies. Too far costs a few steps, and too near makes every step short."""


@iterative
def tuned(
    problem: Conic, *, tol: float = 1e-6, max_iterations: int = 100_000, callback: Callback | None = None
) -> Steps:
    """Solve an LP or a convex QP by the predictor–corrector interior-point method of Mehrotra (1992).

    Presolve takes out fixed variables and needless rows. The rest is equilibrated and written as Gx ≤ h, with
    equations apart. Each iteration factors one matrix, and takes a damped Newton step on

        Px + q + Gᵀz = 0,   Gx + s = h,   s∘z = μ → 0,   s, z > 0.

    `tol` limits the gap relative to the objective, and the residual of each row and each column relative to
    its own terms. Each divisor has a floor, which is at most a typical size of the data. If the steps stall,
    two linear programmes look for the cause. If they find none, the run starts again from further inside.

    A problem is called infeasible or unbounded only with a ray that holds to rounding, or if limits cross.

    Parameters
    ----------
    problem : Conic
        The objective, the rows and the bounds. It must have no cones.
    """
    if problem.kind == "conic":
        raise CannotRun("The interior-point method takes only LPs and QPs. For other constraints, use admm.")
    return interior_point(problem, tol, max_iterations, callback)


def interior_point(problem: Conic, tol: float, max_iterations: int, callback: Callback | None) -> Steps:
    """The steps of `tuned`. Each holds several iterations, unless a callback is to see them all."""
    rays.halt_if_crossed(problem)
    search, most = Search(problem), 1 if callback else max_iterations
    for margin in _MARGINS:
        suspicions = 0
        for step in search.steps(margin, tol, most):
            yield step
            suspicions += search.status.looks_infeasible
            # A try costs many iterations' time, so only the 1st, 2nd, 4th, 8th… suspicion gets one.
            if search.status.looks_infeasible and suspicions.bit_count() == 1:
                rays.halt_if_infeasible(problem, search.rough_ray)
        yield (best := search.best)
        if best.residual <= ROUGH:
            break
        most = 1
        yield from diagnose(problem, margin, best)
    raise Halt("gave-up", stalled_at(best.residual))


def compile_kernels(problem: Conic) -> None:
    """Compile the kernels, or load them from numba's cache. The same ones serve every LP and QP."""
    if problem.kind != "conic":
        tuned(Conic.from_data(P=[[1]], q=[1], A=[[2]], l=[0], u=[1]))
