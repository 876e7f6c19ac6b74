"""The compiled changes to a tree. `walk.py` defines w and H."""

import numpy as np

from solvers.compilation import inlined_subroutine
from solvers.transport.tuned.tree import FLOW, PRICE, TIE, Tree


@inlined_subroutine
def move(tree: Tree, w: float, root: np.uint32, j: np.uint32, t: float, price: float) -> None:
    """Add t to the entry of the root's row and column j. If that empties an arc, the entry replaces it."""
    R, parent, arcs, loose = tree.R, tree.parent, tree.arcs, tree.loose
    n, sign, gains, loses = len(R), np.copysign(1.0, t), tree.scratch.gains, tree.scratch.loses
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
    if len(loose):
        flow += loose[root - n, j]
        loose[root - n, j] = flow if leaving == root else 0.0
    if leaving != root:
        hang(tree, j, root, leaving, flow, tie, price - w * t * R[below, j])


@inlined_subroutine
def reroot(tree: Tree, v: np.uint32) -> None:
    hang(tree, v, v, np.uint32(len(tree.parent)), 0.0, 0.0, 0.0)


@inlined_subroutine
def hang(
    tree: Tree, v: np.uint32, above: np.uint32, last: np.uint32, flow: float, tie: float, price: float
) -> None:
    """Hang v from `above` by a new arc, and turn over the path up to `last` or the root, whose arc goes."""
    parent, order, arcs, n = tree.parent, tree.order, tree.arcs, len(tree.order)
    path, on_path, count = tree.scratch.path, tree.scratch.on_path, 0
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
