"""The outer loop: which weight, which columns, and when to change to Newton's method."""

from collections.abc import Generator, Iterator

import numpy as np

from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array
from solvers.driver import Step, iterative
from solvers.group_lasso.tuned import newton_system
from solvers.group_lasso.tuned.certificate import Certificate, row_norms
from solvers.group_lasso.tuned.continuation import Continuation
from solvers.group_lasso.tuned.descent import descend
from solvers.group_lasso.tuned.newton import newton
from solvers.group_lasso.tuned.working_set import WorkingSet

_ROUGH = 0.1
"""The accuracy, as a share of the weight, of a round that cannot be the last."""
_PATIENCE = 5.0
"""Descent gives way once it has cost about as much as this many Newton steps, earlier stages discounted."""
_LONGEST_ROUND = 5e9
"""In multiplications. The driver looks at the clock between rounds."""
_FEWEST_NEW = 30
"""A round may add this many columns, or as many as the support has."""


@iterative
def tuned(problem: GroupLasso, *, tol: float = 1e-6) -> Iterator[Step]:
    """minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂, until the relative duality gap is within `tol`.

    It starts from x = 0, whatever `x0` is. Each round takes one product Aᵀr, which gives the gap and the
    rows that break the optimality condition ‖(Aᵀr)[i, :]‖ ≤ μ. The worst of them join a working set, on
    which block coordinate descent runs, while the weight falls in stages to μ. If descent is slow, as it
    is when the support nears m rows, a semismooth Newton method finishes.

    An iteration is a sweep or a Newton step. `dual` is the feasible y (m×l) that proves the gap.
    """
    best = Certificate(problem)
    x, y, weight = yield from _descent_rounds(problem, tol, best)
    yield from newton(problem, x, y, weight, best)


def _descent_rounds(
    problem: GroupLasso, tol: float, best: Certificate
) -> Generator[Step, None, tuple[Array, Array, float]]:
    """When it is Newton's turn, returns x, its residual, and the weight at which that is dual feasible."""
    A, b, mu = problem.A, problem.b, float(problem.mu)
    working, path = WorkingSet(A, problem.l), Continuation(mu, problem.m)
    r, count, settled, spent = b, 0, True, 0.0
    while True:
        z = (r.T @ A).T  # BLAS is up to twice as fast this way round.
        scores = row_norms(z)
        largest = float(scores.max())
        best.offer_dual(r, largest)
        yield best.step(count)
        if spent >= _PATIENCE or largest == 0:
            break
        if path.finished(settled, largest):
            path.advance(largest, int(np.count_nonzero(working.active())))
            spent /= 2
        if path.leaping:
            working.change(working.active(), np.arange(0))
            complete = False
        else:
            complete = _admit(working, scores, path.level)
        if not len(working.index):
            break
        final = complete and path.level == mu
        accuracy = max(0.1 * tol, 0.01 * best.gap, 1e-15) if final else _ROUGH

        sweep = working.sweep_cost()
        newton_step = newton_system.cost(A, len(working.index), problem.l)
        limit = min((_PATIENCE - spent) * newton_step, _LONGEST_ROUND) / sweep
        count, settled = descend(working, r, z, path.weight, accuracy, limit)
        # The last stage's rounds are charged too, or they could go on for ever at the limit of precision.
        spent += count * sweep / newton_step + (0.2 if final and settled else 0)
        r = b - working.At.T @ working.x
        best.offer_primal(working.index, working.x, r)
    x = np.zeros((problem.n, problem.l))
    x[working.index] = working.x
    return x, r, max(largest, mu)


def _admit(working: WorkingSet, scores: Array, weight: float) -> bool:
    """Add the columns that score most above `weight`, in place of idle ones. Says whether all had room."""
    active, inside = working.active(), scores[working.index]
    above = scores > weight
    above[working.index] = False
    new, room = above.nonzero()[0], max(_FEWEST_NEW, int(np.count_nonzero(active)))
    complete = len(new) <= room
    if not complete:
        new = np.sort(new[np.argpartition(scores[new], -room)[-room:]])
    if len(new):
        working.change(active | (inside > scores[new].min()), new)
    return complete
