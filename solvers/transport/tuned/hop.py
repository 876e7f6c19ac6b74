"""Iterated local search between vertices, for R ≥ 0.

A heavy row is cheapest when it sends everything to one column, so no short run of good moves changes that
column. A kick does: it pays two rows of like mass to take each other's main column. Then the payment ends,
and the rows that were disturbed descend.
"""

import numpy as np

from formulations.solution import Array
from solvers.transport.tuned.pivot import kernel, subroutine
from solvers.transport.tuned.tree import FLOW, PRICE, Nodes, Tree
from solvers.transport.tuned.walk import Rule, walk

_KICK, _REPAIR = 5, 60
"""The most rows visited during a kick and after it. Many short trials do better than a few thorough ones."""


@kernel
def hop(tree: Tree, rule: Rule, pairs: Nodes, bonus: float, allowances: Array) -> int:
    """Kick each pair of rows, and undo it if the objective rises by more than the allowance.

    The tree ends as the best that was met. Returns the number of rows visited.
    """
    n = len(tree.R)
    rows, lures = np.empty(_KICK + min(n, _REPAIR), np.uint32), np.empty(n, np.uint32)
    for i in range(n):
        lures[i] = i
    live = tree.parent, tree.order, tree.arcs
    kept = tree.parent.copy(), tree.order.copy(), tree.arcs.copy()
    best = tree.parent.copy(), tree.order.copy(), tree.arcs.copy()
    current = lowest = _objective(tree)
    visits = 0
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        rows[0], rows[1], lures[a], lures[b] = a, b, _main_column(tree, b), _main_column(tree, a)
        moves, count = walk(tree, rule, rows[:_KICK], np.intp(2), lures, bonus)
        lures[a], lures[b], value = a, b, np.inf
        if moves:
            # The queue starts with a and b again, which takes the bonus out of their prices.
            count += walk(tree, rule, rows, count, lures, 0.0)[1]
            value = _objective(tree)
        visits += count
        if value < lowest:
            lowest = value
            _copy(live, best)
        if value < current + allowances[k]:
            current = value
            _copy(live, kept)
        else:
            _copy(kept, live)
    _copy(best, live)
    return visits


@subroutine
def _objective(tree: Tree) -> float:
    n, total = len(tree.R), 0.0
    for v in range(2 * n):
        p = tree.parent[v]
        if p != v:
            total += tree.arcs[v, FLOW] * (tree.R[max(p, v) - n, min(p, v)] + tree.arcs[v, PRICE])
    return total


@subroutine
def _main_column(tree: Tree, i: np.uint32) -> int:
    """Where row i sends the most."""
    n = len(tree.R)
    main = tree.parent[n + i]
    most = tree.arcs[n + i, FLOW] if main < n else -1.0
    for c in range(n):
        if tree.parent[c] == n + i and tree.arcs[c, FLOW] > most:
            main, most = c, tree.arcs[c, FLOW]
    return main


@subroutine
def _copy(source: tuple[Nodes, Nodes, Array], target: tuple[Nodes, Nodes, Array]) -> None:
    # Slice assignment takes seconds to compile.
    for v in range(len(source[0])):
        target[0][v], target[1][v // 2] = source[0][v], source[1][v // 2]
        for field in range(3):
            target[2][v, field] = source[2][v, field]
