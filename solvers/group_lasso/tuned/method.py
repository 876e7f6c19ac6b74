"""Which method takes which problem."""

from functools import partial

import numpy as np
from scipy import sparse

from formulations.core import validation
from formulations.core.matrices import dense
from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso

from ... import tally
from ...driver import Steps, iterative
from . import bits
from .certificate import Certificate
from .lasso import correlated, lasso_rounds
from .newton import newton
from .passes import Passes
from .rounds import descent_rounds
from .tall import gram_rounds, is_tall

_WIDE_SUPPORT = 0.25
"""With this share of the columns in the support, AᵀA costs less than the Newton steps that it spares."""


@iterative
def tuned(problem: GroupLasso, *, tol: float = 1e-6, threads: int = 1) -> Steps:
    """Minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂, until the relative duality gap is within `tol`.

    It starts from x = 0, whatever `x0` is. Each round takes one pass over A for r = b − Ax and Aᵀr, which
    give the gap and the rows that break the optimality condition ‖(Aᵀr)[i, :]‖ ≤ μ. The worst of them join
    a working set, on which block coordinate descent runs, while the weight falls in stages to μ. If descent
    is slow, as it is when the support nears m rows, a semismooth Newton method finishes.

    If b has one column and a dense A has correlated ones, an active-set method takes the place of descent.
    A tall problem is solved from AᵀA: at once if A holds only zeros and ones, or else if descent is slow.

    An iteration is a sweep, an active-set step or a Newton step. `dual` is the feasible y (m×l) that proves
    the gap.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ. Its x0 is not used.
    threads : int
        The most threads that share a pass over a large dense A. 0 counts as 1.
    """
    threads = validation.integer("threads", threads, least=0)
    tally.set_matvec(problem.A, problem.l)
    best, passes, tol = Certificate(problem), Passes(problem.A, problem.b, threads), float(tol)
    words = bits.pack(passes) if is_tall(problem) else None
    if words is None:
        yield from _real_rounds(problem, tol, passes, best)
    else:
        yield from _binary_rounds(problem, tol, words, best)
    yield from newton(problem, best)


def _real_rounds(problem: GroupLasso, tol: float, passes: Passes, best: Certificate) -> Steps:
    A, x, b = problem.A, np.zeros((problem.l, problem.n)), problem.b.T.copy()
    dense_lasso = problem.l == 1 and isinstance(A, np.ndarray)
    z, squares = passes.first() if dense_lasso else (passes.residuals(x, np.arange(0))[1], None)
    scores, largest = best.update(x, b, b, z)
    yield best.step(0)
    if largest <= problem.mu:
        return
    if squares is not None and correlated(passes.A, scores):
        yield from lasso_rounds(problem, tol, passes, scores, squares, best)
    yield from descent_rounds(problem, tol, passes, z, scores, best)
    if is_tall(problem) and best.x.any(axis=1).mean() >= _WIDE_SUPPORT:
        residuals = partial(passes.residuals, index=np.arange(problem.n))
        yield from gram_rounds(
            problem, tol, np.ascontiguousarray(dense(tally.product(A.T, A))), z, residuals, best
        )


def _binary_rounds(problem: GroupLasso, tol: float, words: bits.Words, best: Certificate) -> Steps:
    x, target = np.zeros((problem.l, problem.n)), problem.b.T.copy()

    def residuals(x: Array) -> tuple[Array, Array]:
        tally.matvecs(1 + np.count_nonzero(x) / x.size)
        return bits.residuals(words, target, x)

    b, z = residuals(x)
    _, largest = best.update(x, b, b, z)
    yield best.step(0)
    if largest > problem.mu:
        tally.matvecs(problem.n / problem.l)
        yield from gram_rounds(problem, tol, bits.gram(words), z, residuals, best)


def compile_kernels(problem: GroupLasso) -> None:
    """Compile the kernels that a problem of this shape and storage can reach, or load them from the cache."""
    storage = np.array if isinstance(problem.A, np.ndarray) else sparse.csc_array
    # Each takes another route. The columns of zeros are there to be screened out.
    orthogonal, oblique = [[2, 0], [0, 3]], np.pad([[2, 2], [2, 3]], [(0, 0), (0, 8)])
    binary = [[1, 1], [1, 0], [0, 1], [1, 1]]
    for A in (orthogonal, oblique, binary) if is_tall(problem) else (orthogonal, oblique):
        toy = GroupLasso.from_data(storage(A), np.ones((len(A), problem.l)), mu_ratio=0.1)
        tuned(toy)
    next(newton(toy, Certificate(toy)))
