"""The projected Newton method that solves every subproblem."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.lapack import dposv

from formulations.core.solution import Array

from .. import tally

LONGEST_STEP = 10.0
"""The longest step, in units of the variables' sizes."""


def descend(
    value: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    v: Array,
    box: tuple[Array, Array],
    least: Array,
    *,
    accuracy: float = 1e-8,
    limit: int = 50,
) -> Iterator[Array]:
    """The iterates that lead from v to a local minimum in a box (Bertsekas, 1982).

    A variable's size is |v|, or `least` if that is more. The last step is a Newton step shorter than
    `accuracy` in those units, so the error that remains is about its square.
    """
    lower, upper = box
    level, (g, H) = value(v), derivatives(v)
    for _ in range(limit):
        if not math.isfinite(level + g.sum()):
            return
        size = np.maximum(np.abs(v), least)
        H = np.where(np.isfinite(H), H, 0.0) * size * size[:, None]
        d, convex = _direction(g * size, H, (lower - v) / size, (upper - v) / size)
        length = float(np.abs(d).max())
        t = LONGEST_STEP / max(length, LONGEST_STEP)
        while True:
            trial = np.minimum(np.maximum(v + t * size * d, lower), upper)
            new, last = value(trial), convex and length <= accuracy
            if last and math.isfinite(new):
                yield trial
                return
            # Close to a minimum, the decrease of a full Newton step is lost in rounding.
            trusted = convex and t == 1 and length < 1e-6 and math.isfinite(new)
            if trusted or -math.inf < new < level + 1e-4 * min(float(g @ (trial - v)), 0):
                g_new, H = derivatives(trial)
                if math.isfinite(g_new.sum()):
                    break
            t /= 3
            if not t * length > 1e-13:
                return
        v, level, g = trial, new, g_new
        yield v


def _direction(g: Array, H: Array, below: Array, above: Array) -> tuple[Array, bool]:
    """Newton's direction, and whether the model is convex. `below` and `above` lead to the bounds."""
    room = np.where(g > 0, below, above)
    active = (np.abs(room) <= 1e-3) & (np.abs(room * H.diagonal()) < np.abs(g)) | (below == above)
    free = np.flatnonzero(~active)
    d = np.where(active, room, 0.0)
    if not free.size:
        return d, True
    if free.size < g.size:
        g, H, below, above = g[free], H[np.ix_(free, free)], below[free], above[free]
    tally.factorisation()
    _, newton, indefinite = dposv(H, -g)
    if not indefinite and np.abs(newton).max() < 10 * LONGEST_STEP:
        d[free] = newton
        return d, True
    if not math.isfinite(H.sum()):
        return d, False
    tally.factorisation()
    curvatures, V = np.linalg.eigh(H)
    slopes, noise = g @ V, 1e-13 * np.abs(curvatures).max() + 1e-300
    moves = -slopes / np.maximum(np.abs(curvatures), np.abs(slopes) / LONGEST_STEP + noise)
    convex = curvatures[0] > -100 * noise
    if not convex and abs(moves[0]) < 0.1:
        # At a saddle the slope shows no way down, so the side with more room is taken.
        ahead, behind = (np.linalg.norm(np.clip(side * V[:, 0], below, above)) for side in (0.1, -0.1))
        moves[0] = math.copysign(0.1, moves[0] or ahead - behind)
    d[free] = V @ moves
    return d, convex
