"""The outer loop: which weight, which columns, and when to change to Newton's method."""

import math
from collections.abc import Generator

import numpy as np
from scipy import sparse

from formulations import validation
from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array
from solvers.driver import Step, Steps, iterative
from solvers.group_lasso._rows import norms
from solvers.group_lasso.tuned import newton_system
from solvers.group_lasso.tuned.certificate import Certificate
from solvers.group_lasso.tuned.continuation import Continuation
from solvers.group_lasso.tuned.descent import descend
from solvers.group_lasso.tuned.newton import newton
from solvers.group_lasso.tuned.passes import Passes
from solvers.group_lasso.tuned.working_set import WorkingSet

_ROUGH = 0.2
"""The accuracy, as a share of the weight, of a round that cannot be the last."""
_PATIENCE = 5.0
"""Descent gives way once it has cost about as much as this many Newton steps, earlier stages discounted."""
_LONGEST_ROUND = 1e10
"""In multiplications. The driver looks at the clock between rounds."""
_ROUND_COST, _FINAL_ROUND_COST = 0.02, 0.2
"""In Newton steps. Rounds are charged too, or they could go on for ever at the limit of precision."""


@iterative
def tuned(problem: GroupLasso, *, tol: float = 1e-6, threads: int = 1) -> Steps:
    """Minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂, until the relative duality gap is within `tol`.

    It starts from x = 0, whatever `x0` is. Each round takes one pass over A for r = b − Ax and Aᵀr, which
    give the gap and the rows that break the optimality condition ‖(Aᵀr)[i, :]‖ ≤ μ. The worst of them join
    a working set, on which block coordinate descent runs, while the weight falls in stages to μ. If descent
    is slow, as it is when the support nears m rows, a semismooth Newton method finishes.

    An iteration is a sweep or a Newton step. `dual` is the feasible y (m×l) that proves the gap.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ. Its x0 is not used.
    threads : int
        The most threads that share a pass over a large dense A. 0 counts as 1.
    """
    threads = validation.integer("threads", threads, least=0)
    best, passes = Certificate(problem), Passes(problem.A, problem.b, threads)
    x, y, weight = yield from _descent_rounds(problem, tol, passes, best)
    yield from newton(problem, x, y, weight, best)


def _descent_rounds(
    problem: GroupLasso, tol: float, passes: Passes, best: Certificate
) -> Generator[Step, None, tuple[Array, Array, float]]:
    """Descend until Newton's method is due. Returns x, its residual, and a weight that makes it feasible."""
    (m, n), l, mu = problem.A.shape, problem.l, float(problem.mu)
    x = np.zeros((l, n))
    r, z = passes.residuals(x, np.arange(0))
    scores, largest = best.update(x, r, r, z)
    yield best.step(0)
    at_zero = best.objective
    working = WorkingSet(passes, scale=largest / math.sqrt(at_zero) if largest and at_zero else 1.0)
    path = Continuation(mu, m, n)
    # A round may add this many columns, or more as the support grows. Sparse ones need no copying.
    fewest = 1 + int(min(4 * math.sqrt(n) if isinstance(problem.A, np.ndarray) else n, m / 3))
    count, settled, support, spent = 3, True, 0, 0.0
    while spent < _PATIENCE:
        if path.advance(settled, largest, support):
            spent /= 2
        room = 0 if path.skipping else max(fewest, support * (4 if path.tall else 1))
        complete = working.renew(x, scores, path.admission, room)
        if not len(working.index):
            break
        final = complete and path.admission == mu
        accuracy = max(0.2 * tol, 0.02 * best.gap, 1e-15) if final else _ROUGH

        columns, sweep = working.columns(l, sweeps=count)
        newton_step = newton_system.cost(problem.A, len(working.index), l)
        limit = 1 + min((_PATIENCE - spent) * newton_step, _LONGEST_ROUND) / sweep
        count, settled, support = descend(columns, working.index, x, z, path.weight, accuracy, limit)
        spent += count * sweep / newton_step + (_FINAL_ROUND_COST if final and settled else _ROUND_COST)
        r, z = passes.residuals(x, working.index)
        scores, largest = best.update(x, r, r, z)
        step = best.step(count)
        yield step
        if not np.vdot(r, r) <= 4 * at_zero:  # Single precision has broken down.
            x, r = step.x.T, (problem.b - problem.A @ step.x).T
            largest = float(norms(problem.A.T @ r.T).max())
            break
    return x.T.copy(), r.T.copy(), max(largest, mu)


def compile_kernels(problem: GroupLasso) -> None:
    """Compile the kernels, or load them from numba's cache. The same ones serve every problem."""
    # Descent is slow on these nearly parallel columns, so Newton's method runs too.
    A = np.array([[1, 1], [1, 1.001]])
    for storage in (A, sparse.csc_array(A)):
        tuned(GroupLasso.from_data(storage, [1, 2], 1e-6), tol=0)
