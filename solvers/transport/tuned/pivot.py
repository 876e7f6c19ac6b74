"""The compiled changes to a tree. `walk.py` defines w and H."""

import numpy as np
from numba import njit

from solvers.transport.tuned.tree import FLOW, PRICE, TIE, Tree

kernel = njit(cache=True, nogil=True, error_model="numpy")
# A subroutine cannot allocate, so that it need not count references to the arrays of a tree.
subroutine = njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, forceinline=True
)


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


@subroutine
def reroot(tree: Tree, v: np.uint32) -> None:
    hang(tree, v, v, np.uint32(len(tree.parent)), 0.0, 0.0, 0.0)


@subroutine
def hang(
    tree: Tree, v: np.uint32, above: np.uint32, last: np.uint32, flow: float, tie: float, price: float
) -> None:
    """Hang v from `above` by a new arc, and turn over the path up to `last` or the root, whose arc goes."""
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
        if v in (last, following):
            break
        above, v = v, following
    # The columns of the path move to the front of the order.
    place = np.uintp(n - 1)
    for k in range(n):
        c = order[place] = order[np.uintp(n - 1 - k)]
        place -= np.uintp(1) - turned[c]
    for k in range(count):
        order[k], turned[queue[k]] = queue[k], 0
