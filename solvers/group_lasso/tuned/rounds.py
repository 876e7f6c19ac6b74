"""The rounds of descent: which weight, which columns, and when to give way to another method."""

import math

import numpy as np

from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso

from ... import tally
from ...driver import Steps
from . import newton_system
from .certificate import Certificate
from .continuation import Continuation
from .descent import descend
from .passes import Passes
from .working_set import FEWEST_FOR_PANELS, WorkingSet

_ROUGH = 0.2
"""The accuracy, as a share of the weight, of a round that cannot be the last."""
_PATIENCE = 5.0
"""Descent gives way once it has cost about as much as this many Newton steps, earlier stages discounted."""
_LONGEST_ROUND = 1e10
"""In multiplications. The driver looks at the clock between rounds."""
_ROUND_COST, _FINAL_ROUND_COST = 0.02, 0.2
"""In Newton steps. Rounds are charged too, or they could go on for ever at the limit of precision."""


def descent_rounds(
    problem: GroupLasso, tol: float, passes: Passes, z: Array, scores: Array, best: Certificate
) -> Steps:
    """Descend from x = 0, until that proves slow. z = Aᵀb comes transposed, with its `scores`."""
    (m, n), l, mu = problem.A.shape, problem.l, float(problem.mu)
    x, largest = np.zeros((l, n)), float(scores.max())
    at_zero = float(np.vdot(problem.b, problem.b)) / 2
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
        panels = columns.panels if l >= FEWEST_FOR_PANELS else None
        count, settled, support, work = descend(
            columns, panels, working.index, x, z, path.weight, accuracy, limit
        )
        tally.multiplied(work)
        spent += count * sweep / newton_step + (_FINAL_ROUND_COST if final and settled else _ROUND_COST)
        r, z = passes.residuals(x, working.index)
        scores, largest = best.update(x, r, r, z)
        yield best.step(count)
        if not np.vdot(r, r) <= 4 * at_zero:  # Single precision has broken down.
            return
