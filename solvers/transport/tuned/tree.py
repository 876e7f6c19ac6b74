"""A feasible plan held as a spanning tree of its rows and columns, as in the network simplex method.

Column j is node j, and row i is node n + i. The root is a row, and is its own parent. Every other node
stands for the arc to its parent, which is an entry of the plan.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from formulations.solution import Array

# Unsigned indices need no test for wrapping around.
Nodes = NDArray[np.uint32]

FLOW, TIE, PRICE = range(3)

kernel = njit(cache=True, error_model="numpy")
subroutine = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


class Tree(NamedTuple):
    R: Array
    parent: Nodes
    order: Nodes
    """The columns, each after its ancestors."""
    arcs: Array
    """By node: the entry of X, an infinitesimal part of it that prevents cycling, and the entry of H."""
    loose: Array
    """The entries of X off the tree. It is empty if R ≥ 0, for then every minimum is met at a vertex."""
    unit: float
    """All masses are multiples of this, which makes their sums exact: the marginals never drift."""
    work: Array
    marks: Nodes
    """Scratch space, like `work`. The first four rows are zero between calls."""


def staircase(R: Array, rho: Array, random: np.random.Generator) -> Tree:
    """The north-west corner plan, with column 0 last. It avoids the diagonal, as ρ_0 = max ρ < Σρ/2."""
    n = len(rho)
    parent, arcs = np.full(2 * n, n, np.uint32), np.zeros((2 * n, 3))
    arcs[:, TIE] = 1 + random.random(2 * n)
    i, j, node, supply, demand = 0, 1, 1, rho[0], rho[1]
    for _ in range(2 * n - 1):
        flow = min(supply, demand)
        parent[node], arcs[node, FLOW] = (n + i if node < n else j), flow
        supply, demand = supply - flow, demand - flow
        if demand == 0 and j != 0:
            node = j = (j + 1) % n
            demand = rho[j]
        else:
            i += 1
            node, supply = n + i, rho[i % n]
    order, loose = np.roll(np.arange(n, dtype=np.uint32), -1), np.zeros((n if R.min() < 0 else 0, n))
    scratch = np.zeros((5, n)), np.zeros((6, 2 * n), np.uint32)
    return Tree(R, parent, order, arcs, loose, float(np.spacing(rho[0])), *scratch)


def plan(tree: Tree) -> Array:
    n = len(tree.R)
    nodes = np.flatnonzero(tree.parent != np.arange(2 * n))
    above = tree.parent[nodes]
    X = tree.loose.copy() if len(tree.loose) else np.zeros((n, n))
    X[np.maximum(nodes, above) - n, np.minimum(nodes, above)] = tree.arcs[nodes, FLOW]
    return X


@subroutine
def move(tree: Tree, w: float, root: np.uint32, j: np.uint32, t: float, price: float) -> None:
    """Add t to the entry of the root's row and column j. If that empties an arc, the entry replaces it."""
    R, parent, arcs, loose = tree.R, tree.parent, tree.arcs, tree.loose
    n, sign, gains, loses = len(R), np.copysign(1.0, t), tree.marks[0], tree.marks[1]
    leaving, tie, v, below = root, np.inf, j, j
    while v != root:
        arcs[v, FLOW] += t if v >= n else -t
        if (v < n) == (sign > 0) and arcs[v, FLOW] == 0 and arcs[v, TIE] < tie:
            leaving, tie = v, arcs[v, TIE]
        if v >= n:
            gains[v], loses[v] = parent[v], below
        below, v = v, parent[v]
    gains[root], loses[root] = j, below

    # Rows off the cycle gain and lose in column 0, which changes nothing.
    for c in range(n):
        p, r = parent[c], n + c
        arcs[c, PRICE] += w * t * (R[gains[p], c] - R[loses[p], c])
        if r != root:
            arcs[r, PRICE] += w * t * (R[gains[r], parent[r]] - R[loses[r], parent[r]])
    gains[root] = loses[root] = 0
    v, tie = j, 0.0 if leaving == root else sign * tie
    while v != root:
        arcs[v, TIE] += tie if v >= n else -tie
        gains[v] = loses[v] = 0
        v = parent[v]

    flow = t
    if len(loose):
        flow += loose[root - n, j]
        loose[root - n, j] = flow if leaving == root else 0.0
    if leaving != root:
        hang(tree, j, root, leaving, flow, tie, price - w * t * R[below, j])


@subroutine
def hang(
    tree: Tree, v: np.uint32, above: np.uint32, last: np.uint32, flow: float, tie: float, price: float
) -> None:
    """Hang v from `above` by a new arc, and turn over the path from v up to `last`, whose arc is dropped."""
    parent, order, arcs, turned, queue = tree.parent, tree.order, tree.arcs, tree.marks[2], tree.marks[4]
    n, count = len(order), 0
    while True:
        if v < n:
            queue[count], turned[v] = v, 1
            count += 1
        following, parent[v] = parent[v], above
        flow, arcs[v, FLOW] = arcs[v, FLOW], flow
        tie, arcs[v, TIE] = arcs[v, TIE], tie
        price, arcs[v, PRICE] = arcs[v, PRICE], price
        if v == last:
            break
        above, v = v, following
    for c in order:
        queue[count] = c
        count += 1 - turned[c]
        turned[c] = 0
    for k in range(n):
        order[k] = queue[k]
