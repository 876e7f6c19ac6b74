"""Rows that the bounds make needless, and the way back to their multipliers.

These reductions are those of Andersen and Andersen (1995) that change no entry of a matrix. They matter most
where they fix variables, since the feasible set has no interior until those are gone.
"""

import numpy as np

from formulations.core.solution import Array

from ...compilation import Flags, Unsigned, inlined_subroutine, kernel
from .entries import ByRows

ROUNDING = 1e-15
"""A difference of this share of its terms is 0."""
_WORTH_A_PASS = 0.02
"""The rows are gone through again while a pass takes out more than this share of them."""


@kernel
def presolve(A: ByRows, l: Array, u: Array, lb: Array, ub: Array) -> tuple[Unsigned, Unsigned]:
    """Change the limits in place, so that some rows have none left and some variables are fixed.

    - A limit that holds throughout the bounds is dropped.
    - A row with one variable that can move becomes bounds on that variable.
    - A row that can be met only with its variables at their bounds fixes them there.

    Returns the rows that changed bounds, in that order, and for each entry of A what it changed: 1 for the
    lower bound, 2 for the upper, or their sum. A row that cannot be met is kept.
    """
    m, count = len(l), 0
    moved, changed = np.zeros(m, np.uint32), np.zeros(len(A.values), np.uint32)
    while True:
        before = count
        for i in range(m):
            if l[i] > -np.inf or u[i] < np.inf:
                moved[count] = i
                count += _reduce(A, i, l, u, lb, ub, changed)
        if count - before <= _WORTH_A_PASS * m:
            return moved[:count], changed


@inlined_subroutine
def _reduce(A: ByRows, i: int, l: Array, u: Array, lb: Array, ub: Array, changed: Unsigned) -> bool:
    """Returns whether row i became bounds."""
    least = most = fixed = least_terms = most_terms = 0.0
    moving = 0
    for p in range(A.starts[i], A.starts[i + 1]):
        j, a = A.columns[p], A.values[p]
        low, high = (a * lb[j], a * ub[j]) if a > 0 else (a * ub[j], a * lb[j])
        least, least_terms = least + low, least_terms + abs(low)
        most, most_terms = most + high, most_terms + abs(high)
        fixed, moving = fixed + (low if lb[j] == ub[j] else 0.0), moving + (lb[j] < ub[j])
    at_least, at_most = _equal(least, u[i], least_terms), _equal(most, l[i], most_terms)
    if not (at_least or at_most) and (least > u[i] or most < l[i]):
        return False
    if not (at_least or at_most or moving == 1):
        if l[i] < u[i] or moving == 0:
            l[i], u[i] = -np.inf if least >= l[i] else l[i], np.inf if most <= u[i] else u[i]
        return False
    for p in range(A.starts[i], A.starts[i + 1]):
        j, a = A.columns[p], A.values[p]
        low, high = (l[i] - fixed) / a, (u[i] - fixed) / a
        low, high = (low, high) if a > 0 else (high, low)
        if at_least or at_most:
            low = high = lb[j] if at_least == (a > 0) else ub[j]
        if lb[j] < ub[j]:
            changed[p] = (low > lb[j]) + 2 * (high < ub[j])
            lb[j], ub[j] = min(max(low, lb[j]), ub[j]), max(min(high, ub[j]), lb[j])
    l[i], u[i] = -np.inf, np.inf
    return True


@inlined_subroutine
def _equal(value: float, limit: float, terms: float) -> bool:
    return abs(value - limit) <= ROUNDING * terms < np.inf


@kernel
def postsolve(
    P: ByRows, A: ByRows, moved: Unsigned, changed: Unsigned, fixed: Flags, x: Array, y: Array, w: Array
) -> None:
    """Complete the multipliers y of the rows, and w of the bounds. A fixed variable's w starts as −q.

    That becomes whatever balances its column. Each w whose bound came from a row is then handed to that row.
    """
    for j in range(len(w)):
        if fixed[j]:
            for p in range(P.starts[j], P.starts[j + 1]):
                w[j] -= P.values[p] * x[P.columns[p]]
    for i in range(len(y)):
        for p in range(A.starts[i], A.starts[i + 1]):
            if fixed[A.columns[p]]:
                w[A.columns[p]] -= y[i] * A.values[p]
    for k in range(len(moved)):
        i = moved[len(moved) - 1 - k]
        for p in range(A.starts[i], A.starts[i + 1]):
            needed = w[A.columns[p]] / A.values[p]
            if changed[p] & (2 if w[A.columns[p]] > 0 else 1) and abs(needed) > abs(y[i]):
                y[i] = needed
        for p in range(A.starts[i], A.starts[i + 1]):
            w[A.columns[p]] -= y[i] * A.values[p]
