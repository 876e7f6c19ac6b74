"""Which algorithm a problem's structure calls for."""

from collections.abc import Iterator

from formulations.intersection import Intersection
from solvers.driver import Step, iterative
from solvers.intersection.tuned.correlation import dual_newton, fixed_diagonal
from solvers.intersection.tuned.interior import interior_point
from solvers.intersection.tuned.programme import is_programme
from solvers.intersection.tuned.splitting import splitting


@iterative
def tuned(problem: Intersection) -> Iterator[Step]:
    """minimise f over X ∩ C₁ ∩ … ∩ C_N, or J over X, until the relative residuals and gap are within `tol`.

    - The nearest PSD matrix with a given diagonal: a semismooth Newton method on the dual.
    - A quadratic f over slabs, boxes and equations: a primal–dual interior-point method.
    - Everything else: ADMM in orthonormal bases, with Anderson acceleration.

    It does not use `x0`. `dual` holds the multipliers of the sets, then of the domain.
    """
    if (diagonal := fixed_diagonal(problem)) is not None:
        return dual_newton(problem, diagonal)
    return interior_point(problem) if is_programme(problem) else splitting(problem)
