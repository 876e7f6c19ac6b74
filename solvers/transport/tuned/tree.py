"""A feasible plan held as a spanning tree of its rows and columns, as in the network simplex method.

With n columns, column j is node j, and row i is node n + i. The root is its own parent. Every other node
stands for the arc to its parent, which is an entry of the plan.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from formulations.solution import Array

# Unsigned indices need no test for wrapping around.
Nodes = NDArray[np.uint32]

FLOW, TIE, PRICE = range(3)


class Tree(NamedTuple):
    C: Array
    """The linear costs, by row and column: R, but infinite on the diagonal, which therefore stays empty."""
    R: Array
    """The quadratic costs, by pair of columns."""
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
    C, work, marks = R + np.diag(np.full(n, np.inf)), np.zeros((5, n)), np.zeros((6, 2 * n), np.uint32)
    return Tree(C, R, parent, order, arcs, loose, float(np.spacing(rho[0])), work, marks)


def plan(tree: Tree) -> Array:
    nodes, entries = _entries(tree)
    X = tree.loose.copy() if len(tree.loose) else np.zeros(tree.R.shape)
    X[entries] = tree.arcs[nodes, FLOW]
    return X


def replant(tree: Tree, X: Array, random: np.random.Generator) -> None:
    """Hold the plan X, with its largest entries in the tree and the rest loose. Prices are left stale."""
    n, X = len(X), np.round(X / tree.unit) * tree.unit
    # The old arcs keep the graph connected.
    usable = X > 0
    usable[_entries(tree)[1]] = True
    i, j = np.nonzero(usable)
    graph = sparse.csr_array((2 - X[i, j] / X.max(), (n + i, j)), (2 * n, 2 * n))
    nodes, parent = breadth_first_order(minimum_spanning_tree(graph), n, directed=False)
    parent[n] = n
    tree.parent[:], tree.order[:], tree.loose[:] = parent, nodes[nodes < n], X
    nodes, entries = _entries(tree)
    tree.arcs[nodes, FLOW], tree.loose[entries] = X[entries], 0
    tree.arcs[:, TIE] = 1 + random.random(2 * n)


def _entries(tree: Tree) -> tuple[NDArray[np.intp], tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """The nodes other than the root, and the rows and columns of their arcs."""
    n = len(tree.R)
    nodes = np.flatnonzero(tree.parent != np.arange(2 * n))
    above = tree.parent[nodes]
    return nodes, (np.maximum(nodes, above) - n, np.minimum(nodes, above))
