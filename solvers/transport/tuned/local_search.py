"""The local search: moves of mass round the cycles that one entry closes in the tree.

The objective is 2⟨R, X⟩ + w⟨X, XR⟩, where w = 0 gives the linear relaxation, and H = R + wXR is half of
its gradient. A cycle adds t to one entry (i, a) in each of its rows and takes t from another, (i, b).
That changes the objective by exactly

    2t(s − tq),    s = Σ (H_ia − H_ib),    q = w Σ R_ab

If q ≥ 0 the best t empties an arc. If not it may be s/2q, as in Zangwill's convex simplex method (1967).

A visit to a row makes it the root, prices the cycle of each of its entries, and makes at most one move.
"""

from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import Unsigned, inlined_subroutine, kernel
from .pivot import move, reroot
from .tree import FLOW, PRICE, Tree, scratch

VISIT_COST = 10
"""The fixed cost of a visit, in units of the work of pricing one cycle. A chosen value, not a fitted one."""
_HASH = 2654435761
"""Knuth's multiplicative hash, which gives each visit another stretch of the noise."""


class Rule(NamedTuple):
    """How a visit chooses its move.

    A move scores (s − tq + slack)·max(t, small), and making none scores 0. T times a noise is subtracted from
    each score, and the lowest wins.
    """

    w: float
    slack: float
    """The least gain per unit of mass for which a move is made."""
    small: float
    """A move of less mass than this, or of none, is still judged by its price."""
    T: float
    """The temperature. At 0 the search only descends."""
    noise: Array
    """Plenty of Gumbel variates, which make the choice a draw from the Boltzmann distribution."""


@kernel
def sweep(tree: Tree, rule: Rule, rows: Unsigned) -> int:
    """Visit each of the rows. Returns the number of moves."""
    return visit_rows(tree, rule, rows, len(rows), 0.0)[0]


@inlined_subroutine
def visit_rows(tree: Tree, rule: Rule, rows: Unsigned, count: int, undo: float) -> tuple[int, int]:
    """Make at most one move from each of `rows[:count]`. Returns the numbers of moves and of visits.

    While `rows` has room, the rows that a move changes join the queue. The search ends early once it has
    changed the objective by exactly `undo`, which shows that it is back at the plan before a perturbation.
    """
    n, parent, H, queued = len(tree.R), tree.parent, scratch(tree).H, scratch(tree).queued
    for k in range(count):
        queued[rows[k]] = 1
    visits, moves, change = 0, 0, 0.0
    while visits < count and not abs(change - undo) < 1e-9 * abs(undo):
        i, root = rows[visits], np.uint32(n + rows[visits])
        visits, queued[i] = visits + 1, 0
        reroot(tree, root)
        _price_row(tree, rule.w, i, H)
        draws = rule.noise[np.uintp((visits * _HASH >> 8) % (len(rule.noise) - n)) :]
        j, t, rise = _choose(tree, rule, i, H, draws)
        if j == n:
            continue
        v = j
        while count < len(rows) and v != root:
            v = parent[v]
            if v >= n and not queued[v - n]:
                rows[count], queued[v - n] = v - n, 1
                count += 1
        move(tree, rule.w, root, j, t, H[j])
        moves, change = moves + 1, change + rise
    for k in range(visits, count):
        queued[rows[k]] = 0
    return moves, visits


@inlined_subroutine
def _price_row(tree: Tree, w: float, i: np.uint32, H: Array) -> None:
    """Row i of H, which is the root's. Computing it afresh clears the rounding errors of its prices."""
    R, n, signed = tree.R, len(tree.R), len(tree.off_tree) > 0
    for j in range(n):
        H[j] = tree.C[i, j]
    for c in range(n):
        mass = tree.arcs[c, FLOW] if tree.parent[c] == n + i else tree.off_tree[i, c] if signed else 0.0
        if mass > 0:
            for j in range(n):
                H[j] += w * mass * R[c, j]


@inlined_subroutine
def _choose(tree: Tree, rule: Rule, i: np.uint32, H: Array, draws: Array) -> tuple[np.uint32, float, float]:
    """The winning move of the root: its column (n to stay), t, and the change of the objective."""
    R, parent, arcs, off_tree, (w, slack, small, T, _) = tree.R, tree.parent, tree.arcs, tree.off_tree, rule
    n, signed, work = len(R), len(off_tree) > 0, scratch(tree)
    s, q, forward, backward, first = work.s, work.q, work.forward, work.backward, work.first
    lowest, best, step, rise = -T * draws[n], np.uint32(n), 0.0, 0.0
    for j in tree.order:
        p = parent[j]
        if p == n + i:
            arcs[j, PRICE] = H[j]
            s[j], q[j], forward[j], backward[j], first[j] = -H[j], 0.0, arcs[j, FLOW], np.inf, j
            continue
        b = parent[p]
        s_j, q_j = s[b] + (arcs[p, PRICE] - arcs[j, PRICE]), q[b] + R[b, j]
        t, first_j = min(forward[b], arcs[j, FLOW]), first[b]
        s[j], q[j], forward[j], first[j] = s_j, q_j, t, first_j
        slope, curvature, sign = s_j + H[j], w * (q_j + R[first_j, j]), 1.0
        if signed:
            backward[j] = min(backward[b], arcs[p, FLOW])
            if slope > 0 and off_tree[i, j] > 0:
                slope, t, sign = -slope, min(backward[j], off_tree[i, j]), -1.0
            if 2 * t * curvature < slope < 0:
                t = np.ceil(slope / (2 * curvature) / tree.unit) * tree.unit
        score = (slope - t * curvature + slack) * max(t, small) - T * draws[j]
        if score < lowest:
            lowest, best, step, rise = score, j, np.copysign(t, sign), 2 * t * (slope - t * curvature)
    return best, step, rise
