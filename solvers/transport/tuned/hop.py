"""Iterated local search between vertices, for R ≥ 0.

A row is cheapest when it sends its mass to few columns, so no short run of good moves changes them. A kick
does: it pays the rows of two like entries to take each other's column. Then the payment ends, and the rows
that were disturbed descend.
"""

from typing import NamedTuple

import numpy as np

from formulations.solution import Array
from solvers.compilation import Unsigned, inlined_subroutine, kernel
from solvers.transport.tuned.tree import FLOW, PRICE, Tree
from solvers.transport.tuned.walk import Rule, walk

_KICK, _REPAIR = 5, 17
"""The most rows visited during a kick and after it. Many short trials do better than a few thorough ones."""
_COOLING = 0.08
"""The last temperature of a run of kicks, as a share of the first."""


class Kicks(NamedTuple):
    price: float
    """What a unit of mass typically costs."""
    cap: float
    """An entry is kicked in proportion to its flow, up to this."""
    heat: float
    """The first temperature is this times the root of the entry's flow, so light entries settle finely."""


@kernel
def hop(tree: Tree, rule: Rule, kicks: Kicks, draws: Array) -> int:
    """Make a kick from each three uniform variates, and keep or undo it by the rule of Metropolis.

    The tree ends as the best that was met. Returns the number of visits, of which a draw counts as one.
    """
    C, rows, bonus, visits = tree.C, np.empty(_REPAIR, np.uint32), 100 * kicks.price, len(draws)
    live = tree.parent, tree.order, tree.arcs
    kept = tree.parent.copy(), tree.order.copy(), tree.arcs.copy()
    best = tree.parent.copy(), tree.order.copy(), tree.arcs.copy()
    current = lowest = objective(tree)
    for k in range(len(draws)):
        for_arc, for_partner, for_acceptance = draws[k]
        u = _draw_arc(tree, kicks.cap, for_arc)
        v = _draw_partner(tree, u, kicks.price, rule.noise[int(2048 * for_partner) :])
        if u == v:
            continue
        (a, c), (b, d) = _entry(tree, u), _entry(tree, v)
        T = kicks.heat * np.sqrt(tree.arcs[u, FLOW]) * _COOLING ** (k / len(draws))
        rows[0], rows[1], costs = a, b, (C[a, d], C[b, c])
        _reprice(tree, a, d, costs[0] - bonus)
        _reprice(tree, b, c, costs[1] - bonus)
        moves, count = walk(tree, rule, rows[:_KICK], np.intp(2), 0.0)
        _reprice(tree, a, d, costs[0])
        _reprice(tree, b, c, costs[1])
        if moves:
            count += walk(tree, rule, rows, count, current - objective(tree))[1]
        visits, value = visits + count, objective(tree)
        if value < lowest:
            lowest = value
            _copy(live, best)
        if value < current - T * np.log1p(-for_acceptance):
            current = value
            _copy(live, kept)
        else:
            _copy(kept, live)
    _copy(best, live)
    return visits


@kernel
def objective(tree: Tree) -> float:
    """Of a plan without loose entries, from its prices."""
    total = 0.0
    for v in range(len(tree.parent)):
        if tree.parent[v] != v:
            total += tree.arcs[v, FLOW] * (tree.C[_entry(tree, v)] + tree.arcs[v, PRICE])
    return total


@inlined_subroutine
def _entry(tree: Tree, v: int) -> tuple[int, int]:
    return max(v, tree.parent[v]) - len(tree.R), min(v, tree.parent[v])


@inlined_subroutine
def _draw_arc(tree: Tree, cap: float, uniform: float) -> int:
    total = 0.0
    for v in range(len(tree.arcs)):
        total += min(tree.arcs[v, FLOW], cap)
    target, total, u = uniform * total, 0.0, 0
    for v in range(len(tree.arcs) - 1):
        total += min(tree.arcs[v, FLOW], cap)
        u += total <= target
    return u


@inlined_subroutine
def _draw_partner(tree: Tree, u: int, price: float, noise: Array) -> int:
    """Most likely an arc of about u's flow that trades columns with u at little cost. u, if none can."""
    C, (a, c), flow = tree.C, _entry(tree, u), tree.arcs[u, FLOW]
    lowest, partner = np.inf, u
    for v in range(len(tree.parent)):
        (b, d), other = _entry(tree, v), tree.arcs[v, FLOW]
        if tree.parent[v] != v and b != a and d != c:
            rise = C[a, d] + C[b, c] - C[a, c] - C[b, d]
            score = 6 * abs(flow - other) / (flow + other) + 3 / price * rise - noise[v]
            if score < lowest:
                lowest, partner = score, v
    return partner


@inlined_subroutine
def _reprice(tree: Tree, i: int, j: int, cost: float) -> None:
    row = len(tree.R) + i
    if tree.parent[j] == row or tree.parent[row] == j:
        tree.arcs[j if tree.parent[j] == row else row, PRICE] += cost - tree.C[i, j]
    tree.C[i, j] = cost


@inlined_subroutine
def _copy(source: tuple[Unsigned, Unsigned, Array], target: tuple[Unsigned, Unsigned, Array]) -> None:
    """Copy a tree's parents, order and arcs. Slice assignment would take seconds to compile."""
    (parent, order, arcs), (to_parent, to_order, to_arcs) = source, target
    for v in range(len(parent)):
        to_parent[v] = parent[v]
        for field in range(3):
            to_arcs[v, field] = arcs[v, field]
    for k in range(len(order)):
        to_order[k] = order[k]
