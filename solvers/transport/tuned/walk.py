"""The local search: moves of mass round the cycles that one entry closes in the tree.

The objective is 2⟨R, X⟩ + w⟨X, XR⟩, where w = 0 gives the linear relaxation, and H = R + wXR is half of
its gradient. A cycle adds t to one entry (i, a) in each of its rows and takes t from another, (i, b).
That changes the objective by exactly

    2t(s − tq),    s = Σ (H_ia − H_ib),    q = w Σ R_ab

If q ≥ 0 the best t empties an arc. If not it may be s/2q, as in Zangwill's convex simplex method (1967).
"""

from typing import NamedTuple

import numpy as np

from formulations.solution import Array
from solvers.transport.tuned.pivot import hang, kernel, move, subroutine
from solvers.transport.tuned.tree import FLOW, PRICE, Nodes, Tree


class Rule(NamedTuple):
    """A move scores (s − tq + slack)·max(t, small) and staying scores 0. The lowest, less T·noise, wins."""

    w: float
    slack: float
    small: float
    """A move of less mass than this, or of none, is still judged by its price."""
    T: float
    noise: Array
    """More than n Gumbel variates, which make the choice a draw from the Boltzmann distribution."""


@kernel
def walk(tree: Tree, rule: Rule, rows: Nodes, count: int, lures: Nodes, bonus: float) -> tuple[int, int]:
    """Make at most one move from each of `rows[:count]`. Returns the numbers of moves and of visits.

    While `rows` has room, the rows that a move changes join the queue. The entry (i, lures[i]) is cheaper
    by `bonus`. A visit also recomputes the prices of its row, which clears their rounding errors.
    """
    R, parent, arcs, loose, (w, slack, small, T, noise) = tree.R, tree.parent, tree.arcs, tree.loose, rule
    H, s, q, ahead, back = tree.work[0], tree.work[1], tree.work[2], tree.work[3], tree.work[4]
    n, signed, waiting, first = len(R), len(loose) > 0, tree.marks[3], tree.marks[5]
    for k in range(count):
        waiting[rows[k]] = 1
    k = moves = 0
    while k < count:
        i, root = rows[k], np.uint32(n + rows[k])
        k, waiting[i] = k + 1, 0
        hang(tree, root, root, parent[tree.order[0]], 0.0, 0.0, 0.0)
        for j in range(n):
            H[j] = R[i, j]
        H[lures[i]] -= bonus
        for c in range(n):
            mass = arcs[c, FLOW] if parent[c] == root else loose[i, c] if signed else 0.0
            if mass > 0:
                for j in range(n):
                    H[j] += w * mass * R[c, j]
        _sum_paths(tree, root)

        draw = noise[np.uintp((k * 2654435761 >> 8) % (len(noise) - n)) :]
        lowest, best, step = -T * draw[n], n, 0.0
        for j in range(n):
            slope, bend, t, sign = s[j] + H[j], w * (q[j] + R[first[j], j]), ahead[j], 1.0
            if signed:
                if slope > 0 and loose[i, j] > 0:
                    slope, t, sign = -slope, min(back[j], loose[i, j]), -1.0
                if 2 * t * bend < slope < 0:
                    t = np.ceil(slope / (2 * bend) / tree.unit) * tree.unit
            score = (slope - t * bend + slack) * max(t, small) - T * draw[j]
            if score < lowest and j != i and parent[j] != root:
                lowest, best, step = score, j, np.copysign(t, sign)
        if best == n:
            continue
        v = np.uint32(best)
        while count < len(rows) and v != root:
            v = parent[v]
            if v >= n and not waiting[v - n]:
                rows[count], waiting[v - n] = v - n, 1
                count += 1
        move(tree, w, root, np.uint32(best), step, H[best])
        moves += 1
    return moves, count


@subroutine
def _sum_paths(tree: Tree, root: np.uint32) -> None:
    """Along the path to each column: s, q/w, the largest t in either direction, and the first column."""
    R, parent, arcs, first, signed = tree.R, tree.parent, tree.arcs, tree.marks[5], len(tree.loose) > 0
    H, s, q, ahead, back = tree.work[0], tree.work[1], tree.work[2], tree.work[3], tree.work[4]
    for c in tree.order:
        p = parent[c]
        if p == root:
            arcs[c, PRICE] = H[c]
            s[c], q[c], ahead[c], back[c], first[c] = -H[c], 0.0, arcs[c, FLOW], np.inf, c
        else:
            b = parent[p]
            s[c], q[c] = s[b] + (arcs[p, PRICE] - arcs[c, PRICE]), q[b] + R[b, c]
            ahead[c], first[c] = min(ahead[b], arcs[c, FLOW]), first[b]
            if signed:
                back[c] = min(back[b], arcs[p, FLOW])
