"""The pivot of the network simplex method, and the change of root. `local_search.py` defines w and H."""

import numpy as np

from ...compilation import inlined_subroutine
from .tree import FLOW, PRICE, TIE, Tree, scratch


@inlined_subroutine
def move(tree: Tree, w: float, root: np.uint32, j: np.uint32, t: float, price: float) -> None:
    """Add t to the entry of the root's row and column j. If that empties an arc, the entry replaces it."""
    R, parent, arcs, off_tree = tree.R, tree.parent, tree.arcs, tree.off_tree
    n, sign, gains, loses = len(R), np.copysign(1.0, t), scratch(tree).gains, scratch(tree).loses
    leaving, tie, v, below = root, np.inf, j, j
    while v != root:
        arcs[v, FLOW] += t if v >= n else -t
        if (v < n) == (sign > 0) and arcs[v, FLOW] == 0 and arcs[v, TIE] < tie:
            leaving, tie = v, arcs[v, TIE]
        if v >= n:
            gains[v], loses[v] = parent[v], below
            arcs[v, PRICE] -= w * t * R[below, parent[v]]
        below, v = v, parent[v]
    gains[root], loses[root] = j, below

    # Rows off the cycle gain and lose in column 0, which changes nothing.
    for c in range(n):
        arcs[c, PRICE] += w * t * (R[gains[parent[c]], c] - R[loses[parent[c]], c])
    gains[root] = loses[root] = 0
    v, tie = j, 0.0 if leaving == root else sign * tie
    while v != root:
        arcs[v, TIE] += tie if v >= n else -tie
        gains[v] = loses[v] = 0
        v = parent[v]

    flow = t
    if len(off_tree):
        flow += off_tree[root - n, j]
        off_tree[root - n, j] = flow if leaving == root else 0.0
    if leaving != root:
        _reattach(tree, j, root, leaving, flow, tie, price - w * t * R[below, j])


@inlined_subroutine
def reroot(tree: Tree, v: np.uint32) -> None:
    _reattach(tree, v, v, np.uint32(len(tree.parent)), 0.0, 0.0, 0.0)


@inlined_subroutine
def _reattach(
    tree: Tree, v: np.uint32, above: np.uint32, last: np.uint32, flow: float, tie: float, price: float
) -> None:
    """Make `above` the parent of v by a new arc, and reverse the path from v up to `last` or the root.

    The arc from that last node to its old parent leaves the tree.
    """
    parent, order, arcs, n = tree.parent, tree.order, tree.arcs, len(tree.order)
    path, on_path, count = scratch(tree).path, scratch(tree).on_path, 0
    while True:
        if v < n:
            path[count], on_path[v] = v, 1
            count += 1
        following, parent[v] = parent[v], above
        flow, arcs[v, FLOW] = arcs[v, FLOW], flow
        tie, arcs[v, TIE] = arcs[v, TIE], tie
        price, arcs[v, PRICE] = arcs[v, PRICE], price
        if v in (last, following):
            break
        above, v = v, following
    # The columns of the path move to the front of the order.
    place = np.uintp(n - 1)
    for k in range(n):
        c = order[place] = order[np.uintp(n - 1 - k)]
        place -= np.uintp(1) - on_path[c]
    for k in range(count):
        order[k], on_path[path[k]] = path[k], 0
