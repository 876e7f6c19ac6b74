"""Cuts the tree into blocks, which are improved apart, and so on several threads at once. For R ≥ 0.

The objective is a sum over rows. So a subtree that holds all the arcs of its rows is a small problem of its
own, in which each column must receive what it now does from those rows. Neighbours share one column, and
however each is changed, they join into a spanning tree again. A visit within a block prices only short
cycles, which can move the most mass, for a fraction of the cost of a visit in the whole tree.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import Unsigned, kernel
from .iterated_search import Perturbation, iterated_search
from .local_search import VISIT_COST, Rule, visit_rows
from .pivot import reroot
from .tree import Tree


class Block(NamedTuple):
    top: int
    """The column at its root, which it shares with the block above."""
    columns: Unsigned
    """Its other columns: a view of the tree's order."""
    rows: Unsigned


def cut(tree: Tree, root: int, size: int) -> list[Block]:
    """Root the tree at a column, and cut off, from the leaves up, each subtree that has `size` rows."""
    rows, starts = _cut(tree, np.uint32(root), size)
    return [Block(top, tree.order[c:d], rows[i:j]) for (top, c, i), (_, d, j) in pairwise(starts.T.tolist())]


@kernel
def _cut(tree: Tree, root: np.uint32, size: int) -> tuple[Unsigned, Unsigned]:
    """Sort `tree.order` by block. Returns the rows, sorted likewise, and where each block starts.

    `under[c]` counts the rows below column c that are not yet cut off, and `top[c]` is the top of c's block.
    """
    reroot(tree, root)
    n, parent, order = len(tree.R), tree.parent, tree.order
    under, top, columns, rows = np.zeros((4, n), np.uint32)
    tops, first_column, first_row = starts = np.zeros((3, n + 1), np.uint32)
    for i in range(n):
        under[parent[n + i]] += 1
    for k in range(n - 1, 0, -1):
        if under[order[k]] < size:
            under[parent[parent[order[k]]]] += under[order[k]]
    for k in range(n):
        c = columns[k] = order[k]
        top[c] = c if c == root or under[c] >= size else top[parent[parent[c]]]
    count, placed, listed = 0, 1, 0
    for c in columns:
        if top[c] == c:
            tops[count], first_column[count], first_row[count], count = c, placed, listed, count + 1
            for k in range(n):
                if k and top[parent[parent[columns[k]]]] == c:
                    order[placed], placed = columns[k], placed + 1
                if top[parent[n + k]] == c:
                    rows[listed], listed = k, listed + 1
    first_column[count] = first_row[count] = n
    return rows, starts[:, : count + 1]


@kernel
def improve(
    tree: Tree, block: Block, rule: Rule, sweeps: int, perturbation: Perturbation, draws: Array
) -> int:
    """Copy a block out, descend for at most `sweeps`, run `iterated_search`, and copy it back.

    Returns the work. It changes only the nodes under the block's top, and reads none of another block's.
    """
    whole, n, m = len(tree.R), len(block.columns) + 1, len(block.rows)
    if min(m, n) < 2:
        return 0
    nodes, local = np.empty(n + m, np.uint32), np.empty(2 * whole, np.uint32)
    for v in range(n + m):
        nodes[v] = block.top if v == 0 else block.columns[v - 1] if v < n else whole + block.rows[v - n]
        local[nodes[v]] = v
    C, R, arcs, parent = np.empty((m, n)), np.empty((n, n)), np.zeros((n + m, 3)), np.zeros(n + m, np.uint32)
    order, rows = np.arange(n, dtype=np.uint32), np.arange(m, dtype=np.uint32)
    for j in range(n):
        for c in range(n):
            R[j, c] = tree.R[nodes[j], nodes[c]]
    for i in range(m):
        for c in range(n):
            C[i, c] = tree.C[block.rows[i], nodes[c]]
    for v in range(1, n + m):
        parent[v] = local[tree.parent[nodes[v]]]
        for field in range(3):
            arcs[v, field] = tree.arcs[nodes[v], field]

    reals, integers = np.zeros((len(tree.reals), n)), np.zeros((len(tree.integers), n + m), np.uint32)
    part, visits = Tree(C, R, parent, order, arcs, tree.off_tree, tree.unit, reals, integers), 0
    for _ in range(sweeps):
        visits += m
        if not visit_rows(part, rule, rows, m, 0.0)[0]:
            break
    visits += iterated_search(part, rule, perturbation, draws)

    reroot(part, np.uint32(0))
    for v in range(1, n + m):
        tree.parent[nodes[v]] = nodes[parent[v]]
        for field in range(3):
            tree.arcs[nodes[v], field] = arcs[v, field]
    for k in range(1, n):
        block.columns[k - 1] = nodes[order[k]]
    return visits * (n + VISIT_COST)
