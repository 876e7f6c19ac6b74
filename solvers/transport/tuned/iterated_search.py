"""Iterated local search between vertices, for R ≥ 0.

A row is cheapest when it sends its mass to few columns, so no short run of improving moves changes those
columns. A perturbation does: it picks two entries of similar mass, and discounts the cost for each of their
rows to take the other's column. Then the costs are restored, and the rows that changed descend.

_PERTURBING_VISITS and _DISCOUNT were tuned on generated instances, with an earlier form of this search. The
other constants are chosen values, not fitted ones.
"""

from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import Unsigned, inlined_subroutine, kernel
from .local_search import Rule, visit_rows
from .tree import FLOW, PRICE, Tree

_PERTURBING_VISITS, _REPAIRING_VISITS = 5, 17
"""The most rows visited in a perturbation, and after it. Many short trials beat a few thorough ones."""
_DISCOUNT = 100
"""In typical prices: enough to force the exchange."""
_MASS_WEIGHT, _COST_WEIGHT = 6, 3
"""How much a difference in mass, and a rise in cost, count against the choice of a second entry."""
_COOLING = 0.08
"""The last temperature of a run of perturbations, as a share of the first."""
_ARC, _PARTNER, _ACCEPTANCE = range(3)
"""What each column of the random `draws` decides."""


class Perturbation(NamedTuple):
    price: float
    """What a unit of mass typically costs."""
    cap: float
    """An entry is picked in proportion to its flow, up to this."""
    temperature: float
    """The first temperature is this times the root of the entry's flow, so light entries settle finely."""


@kernel
def iterated_search(tree: Tree, rule: Rule, perturbation: Perturbation, draws: Array) -> int:
    """For each row of three uniform `draws`: perturb, descend, and accept or undo by Metropolis's rule.

    The tree ends as the best that was met. Returns the number of visits, of which a draw counts as one.
    """
    C, rows, visits = tree.C, np.empty(_REPAIRING_VISITS, np.uint32), len(draws)
    live = tree.parent, tree.order, tree.arcs
    kept = tree.parent.copy(), tree.order.copy(), tree.arcs.copy()
    best = tree.parent.copy(), tree.order.copy(), tree.arcs.copy()
    current = lowest = objective(tree)
    for k in range(len(draws)):
        u = _draw_arc(tree, perturbation.cap, draws[k, _ARC])
        v = _draw_partner(tree, u, perturbation.price, rule.noise[int(2048 * draws[k, _PARTNER]) :])
        if u == v:
            continue
        (a, c), (b, d) = _entry(tree, u), _entry(tree, v)
        T = perturbation.temperature * np.sqrt(tree.arcs[u, FLOW]) * _COOLING ** (k / len(draws))
        rows[0], rows[1], costs = a, b, (C[a, d], C[b, c])
        _reprice(tree, a, d, costs[0] - _DISCOUNT * perturbation.price)
        _reprice(tree, b, c, costs[1] - _DISCOUNT * perturbation.price)
        moves, count = visit_rows(tree, rule, rows[:_PERTURBING_VISITS], np.intp(2), 0.0)
        _reprice(tree, a, d, costs[0])
        _reprice(tree, b, c, costs[1])
        if moves:
            count += visit_rows(tree, rule, rows, count, current - objective(tree))[1]
        visits, value = visits + count, objective(tree)
        if value < lowest:
            lowest = value
            _copy(live, best)
        if value < current - T * np.log1p(-draws[k, _ACCEPTANCE]):
            current = value
            _copy(live, kept)
        else:
            _copy(kept, live)
    _copy(best, live)
    return visits


@kernel
def objective(tree: Tree) -> float:
    """The objective of a plan that has no entries off the tree, from its prices."""
    total = 0.0
    for v in range(len(tree.parent)):
        if tree.parent[v] != v:
            total += tree.arcs[v, FLOW] * (tree.C[_entry(tree, v)] + tree.arcs[v, PRICE])
    return total


@inlined_subroutine
def _entry(tree: Tree, v: int) -> tuple[int, int]:
    """The row and column of the arc from v to its parent."""
    return max(v, tree.parent[v]) - len(tree.R), min(v, tree.parent[v])


@inlined_subroutine
def _draw_arc(tree: Tree, cap: float, uniform: float) -> int:
    """An arc, with a probability in proportion to min(flow, `cap`)."""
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
    """A random arc to exchange columns with u, or u if there is none. Like mass and low cost are favoured."""
    C, (a, c), flow = tree.C, _entry(tree, u), tree.arcs[u, FLOW]
    lowest, partner = np.inf, u
    for v in range(len(tree.parent)):
        (b, d), other = _entry(tree, v), tree.arcs[v, FLOW]
        if tree.parent[v] != v and b != a and d != c:
            rise = C[a, d] + C[b, c] - C[a, c] - C[b, d]
            mismatch = _MASS_WEIGHT * abs(flow - other) / (flow + other)
            score = mismatch + _COST_WEIGHT / price * rise - noise[v]
            if score < lowest:
                lowest, partner = score, v
    return partner


@inlined_subroutine
def _reprice(tree: Tree, i: int, j: int, cost: float) -> None:
    """Set C[i, j] to `cost`, and update the price of that entry if it is an arc."""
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
