"""An order of the pivots that keeps the factors sparse. The matrix is seen as a graph of its rows."""

import math

import numpy as np

from ...compilation import Flags, Unsigned, kernel
from .entries import Entries, accumulate, adjacency
from .minimum_degree import minimum_degree

_DENSE = 10.0
"""A node is dense if its degree is above this multiple of √n, as in AMD (Amestoy, Davis and Duff, 2004)."""


def pivot_order(entries: Entries, n: int) -> Unsigned:
    """First the nodes whose degree is below all their neighbours', last the dense ones, and AMD in between.

    The first group holds most variables of an LP. No two of them are neighbours, so they are eliminated at
    once, and AMD works on the far smaller graph that they leave.
    """
    starts, neighbours = adjacency(entries, n)
    order, is_first, begin, end = _three_groups(starts, neighbours)
    middle = order[begin:end]
    middle[:] = middle.take(minimum_degree(*_graph_left(starts, neighbours, is_first, middle)))
    return order


@kernel
def _three_groups(starts: Unsigned, neighbours: Unsigned) -> tuple[Unsigned, Flags, int, int]:
    """The nodes by group; which are in the first; and where the middle one begins and ends.

    The first and the last are sorted by degree, so that columns of equal length come together.
    """
    n, begin, end = len(starts) - 1, 0, 0
    is_first, keys, order = np.zeros(n, np.bool_), np.zeros(n, np.uint32), np.zeros(n, np.uint32)
    dense = int(_DENSE * math.sqrt(n))
    free = np.zeros(max(n, dense) + 4, np.uint32)
    for v in range(n):
        degree = min(int(np.intp(starts[v + 1] - starts[v])), n)
        is_first[v] = degree <= dense
        for p in range(starts[v], starts[v + 1]):
            if np.intp(starts[neighbours[p] + 1] - starts[neighbours[p]]) <= degree:
                is_first[v] = False
                break
        keys[v] = degree if is_first[v] else max(degree, dense) + 1
        free[keys[v] + 2] += 1
        begin, end = begin + is_first[v], end + (degree <= dense)
    accumulate(free)
    for v in range(n):
        order[free[keys[v] + 1]] = v
        free[keys[v] + 1] += 1
    return order, is_first, begin, end


@kernel
def _graph_left(
    starts: Unsigned, neighbours: Unsigned, gone: Flags, kept: Unsigned
) -> tuple[Unsigned, Unsigned]:
    """The graph among the `kept` nodes, which are numbered anew, once the `gone` are eliminated."""
    n, room = len(kept), len(neighbours)
    number, listed_by = np.zeros(len(gone), np.uint32), np.zeros(n + 1, np.uint32)
    for v in range(len(gone)):
        number[v] = n
        room += gone[v] * np.intp(starts[v + 1] - starts[v]) ** 2
    for k in range(n):
        number[kept[k]] = k
    new_starts, lists, used = np.zeros(n + 1, np.uint32), np.empty(min(room, n * n) + 1, np.uint32), 0
    for k in range(n):
        listed_by[k] = listed_by[n] = k + 1
        for p in range(starts[kept[k]], starts[kept[k] + 1]):
            v = neighbours[p]
            first, end = (starts[v], starts[v + 1]) if gone[v] else (np.uint32(p), np.uint32(p + 1))
            for q in range(first, end):
                lists[used] = w = number[neighbours[q]]
                used, listed_by[w] = used + (listed_by[w] != k + 1), k + 1
            if used - new_starts[k] == n - 1:
                break
        new_starts[k + 1] = used
    return new_starts, lists
