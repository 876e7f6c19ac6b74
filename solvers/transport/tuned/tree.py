"""A feasible plan held as a spanning tree of its rows and columns, as in the network simplex method.

With n columns, column j is node j, and row i is node n + i. The root is its own parent. Every other node
stands for the arc to its parent, which is an entry of the plan.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from formulations.core.solution import Array

from ...compilation import Indices, Unsigned, inlined_subroutine

FLOW, TIE, PRICE = range(3)
"""The columns of `Tree.arcs`."""


class Scratch(NamedTuple):
    """Working arrays for the subroutines, which cannot allocate. The last four are 0 between calls."""

    H: Array
    """The root's row of H."""
    s: Array
    """By column: the sum s along the path to it from the root. `local_search.py` defines H, s and q."""
    q: Array
    """By column: the sum q/w along that path."""
    forward: Array
    """By column: the most mass that can be added to its entry in the root's row."""
    backward: Array
    """By column: the most mass that the path allows to be taken from that entry."""
    first: Unsigned
    """By column: the first column on that path."""
    path: Unsigned
    """The columns of a path that is being reversed."""
    on_path: Unsigned
    """By column: 1 if it is in `path`."""
    gains: Unsigned
    """By node: the column in which a row of the cycle gains mass."""
    loses: Unsigned
    """By node: the column in which a row of the cycle loses mass."""
    queued: Unsigned
    """By row: 1 if it waits for a visit."""


class Tree(NamedTuple):
    C: Array
    """The linear costs, by row and column: R, but infinite on the diagonal, which therefore stays empty."""
    R: Array
    """The quadratic costs, by pair of columns."""
    parent: Unsigned
    order: Unsigned
    """The columns, each after its ancestors."""
    arcs: Array
    """By node: the entry of X, an infinitesimal part of it that prevents cycling, and the entry of H."""
    off_tree: Array
    """The superbasic entries of X. The array is empty if R ≥ 0, for then a vertex attains every minimum."""
    unit: float
    """All masses are multiples of this, which makes their sums exact: the marginals never drift."""
    reals: Array
    integers: Unsigned
    """With `reals`, the memory of `Scratch`. Its eleven arrays as fields cost a quarter more time."""


@inlined_subroutine
def scratch(tree: Tree) -> Scratch:
    """Names the rows of the tree's working memory, in the order of the fields."""
    r, i = tree.reals, tree.integers
    return Scratch(r[0], r[1], r[2], r[3], r[4], i[0], i[1], i[2], i[3], i[4], i[5])


def north_west_corner(R: Array, rho: Array, random: np.random.Generator) -> Tree:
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
    order, off_tree = np.roll(np.arange(n, dtype=np.uint32), -1), np.zeros((n if R.min() < 0 else 0, n))
    C, reals, integers = R + np.diag(np.full(n, np.inf)), np.zeros((5, n)), np.zeros((6, 2 * n), np.uint32)
    return Tree(C, R, parent, order, arcs, off_tree, float(np.spacing(rho[0])), reals, integers)


def plan(tree: Tree) -> Array:
    nodes, entries = _entries(tree)
    X = tree.off_tree.copy() if len(tree.off_tree) else np.zeros(tree.R.shape)
    X[entries] = tree.arcs[nodes, FLOW]
    return X


def rebuild(tree: Tree, X: Array, random: np.random.Generator) -> None:
    """Make the tree hold the plan X, with its largest entries as arcs. The prices must be recomputed."""
    n, X = len(X), np.round(X / tree.unit) * tree.unit
    # The old arcs keep the graph connected.
    usable = X > 0
    usable[_entries(tree)[1]] = True
    i, j = np.nonzero(usable)
    graph = sparse.csr_array((2 - X[i, j] / X.max(), (n + i, j)), (2 * n, 2 * n))
    nodes, parent = breadth_first_order(minimum_spanning_tree(graph), n, directed=False)
    parent[n] = n
    tree.parent[:], tree.order[:], tree.off_tree[:] = parent, nodes[nodes < n], X
    nodes, entries = _entries(tree)
    tree.arcs[nodes, FLOW], tree.off_tree[entries] = X[entries], 0
    tree.arcs[:, TIE] = 1 + random.random(2 * n)


def _entries(tree: Tree) -> tuple[Indices, tuple[Indices, Indices]]:
    """The nodes other than the root, and the rows and columns of their arcs."""
    n = len(tree.R)
    nodes = np.flatnonzero(tree.parent != np.arange(2 * n))
    above = tree.parent[nodes]
    return nodes, (np.maximum(nodes, above) - n, np.minimum(nodes, above))
