"""Which algorithm a problem's structure calls for."""

from formulations.core import validation
from formulations.core.solution import Callback
from formulations.intersection import Affine, Intersection

from ...driver import Steps, iterative
from .conjugate import conjugate_gradients, may_be_smooth
from .correlation import dual_newton, fixed_diagonal
from .interior import interior_point, is_programme
from .splitting import splitting
from .stack import Stack


@iterative
def tuned(
    problem: Intersection,
    *,
    threads: int = 1,
    tol: float = 1e-6,
    max_iterations: int = 100_000,
    callback: Callback | None = None,
) -> Steps:
    """Minimise f over X ∩ C₁ ∩ … ∩ C_N, or J over X, until the relative residuals and gap are within `tol`.

    - The nearest PSD matrix with a given diagonal: a semismooth Newton method on the dual.
    - A quadratic f over slabs, boxes and equations: a primal–dual interior-point method.
    - A quadratic f and penalised affine sets that lie apart: conjugate gradients, while J is smooth.
    - Everything else: ADMM in orthonormal bases, with Anderson acceleration.

    It does not use `x0`. `dual` holds the multipliers of the sets, then of the domain. `threads` share
    the factorisations of large affine sets; other work uses as many as BLAS is given.

    Parameters
    ----------
    problem : Intersection
        The objective f, the sets C_i, the domain X, and the weight λ of J = f + λ Σ dist(x, C_i), if any.
    threads : int
        The most threads that share the factorisations of large affine sets. 0 counts as 1.
    """
    threads = validation.integer("threads", threads, least=0)
    if (diagonal := fixed_diagonal(problem)) is not None:
        yield from dual_newton(problem, diagonal)
    elif is_programme(problem):
        yield from interior_point(problem, tol, max_iterations, callback)
    else:
        stack = Stack(problem, threads)
        if may_be_smooth(problem, stack):
            yield from conjugate_gradients(problem, stack)
        yield from splitting(problem, stack)


def compile_kernels(problem: Intersection) -> None:
    """Compile the kernels that this problem needs, or load them from numba's cache."""
    if is_programme(problem):
        tuned(Intersection.from_data(P=[[1]], q=[1], A=[[1]], l=[0], u=[1]))
    elif any(isinstance(each, Affine) for each in problem.sets):
        tuned(Intersection.from_data(H=[[1]], g=[1], A=[[[1]], [[1]]], b=[1, 2], lam=1))
