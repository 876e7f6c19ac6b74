"""The outer loop: continuation in μ, the choice of working sets, and the change to Newton's method."""

from collections.abc import Iterator

import numpy as np

from formulations.group_lasso.problem import GroupLasso
from solvers.driver import Step, iterative
from solvers.group_lasso.tuned import newton_system
from solvers.group_lasso.tuned.certificate import Certificate, row_norms
from solvers.group_lasso.tuned.descent import descend
from solvers.group_lasso.tuned.newton import newton
from solvers.group_lasso.tuned.working_set import WorkingSet

_SHRINK, _ROUGH, _ROOM, _PATIENCE = 0.25, 0.05, 30, 5.0


@iterative
def tuned(problem: GroupLasso, *, tol: float = 1e-6) -> Iterator[Step]:
    """minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂, until the relative duality gap is within `tol`."""
    A, b, mu = problem.A, problem.b, float(problem.mu)
    m, n, l = problem.m, problem.n, problem.l
    best, working = Certificate(problem), WorkingSet(A)
    x, r = np.zeros((0, l)), b
    level, count, settled, spent = np.inf, 0, True, 0.0
    while True:
        z = (r.T @ A).T
        scores = row_norms(z)
        largest = float(scores.max())
        best.offer_dual(r, largest)
        yield best.step(count)
        if largest == 0:
            return
        support = np.flatnonzero(x.any(axis=1))
        if spent > 1 or (level == mu and best.idle > 5):
            break
        if settled and largest < 2 * level:
            level, spent = max(mu, _SHRINK * min(level, largest)), 0.0
        scores[working.index] = 0
        new = np.flatnonzero(scores > level)
        room = max(_ROOM, len(support))
        crowded = len(new) > room
        if crowded:
            new = new[np.argpartition(scores[new], -room)[-room:]]
        if len(new):
            keep = support if len(support) < 0.7 * len(x) else slice(None)
            working.change(keep, new)
            x = np.concatenate([x[keep], np.zeros((len(new), l))])
        accuracy = _ROUGH if level > mu or crowded else min(_ROUGH, max(0.1 * tol, 0.01 * best.gap, 1e-15))
        size = (
            working.gram.size
            if working.gram is not None
            else working.At.size * (2 if isinstance(A, np.ndarray) else 8)
        )
        sweep = 4 * l * size + 300 * len(x) + 1e5
        budget = _PATIENCE * (newton_system.cost(m, len(x), l) + 4 * A.size * (l + 4) + 3e6) / sweep
        x, count, settled = descend(
            working, x, r, z[working.index], level, accuracy, min(budget * (1 - spent), 5e9 / sweep)
        )
        spent += count / budget
        r = b - working.At.T @ x
        best.offer_primal(working.index, x, r)
    start = np.zeros((n, l))
    start[working.index] = x
    del working
    yield from newton(problem, start, r * min(1, mu / largest), best)
