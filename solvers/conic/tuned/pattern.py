"""Where the entries of L lie, and where each product of two of them goes. This is found once for a run."""

from typing import NamedTuple

import numpy as np

from ...compilation import Indices, Unsigned, kernel
from .entries import ByRows

_WIDEST = 48
"""The most columns of a panel. Within one, the elimination does not use BLAS."""
_LEAST_WORK = 4_000
"""A panel with fewer multiplications than this is not worth a call of BLAS."""


class Pattern(NamedTuple):
    """Column j of L holds the places from `tops[j]` up to `tops[j + 1]`, below its diagonal.

    A *panel* is a run of columns that have the same rows below the run. Eliminating it subtracts the product
    of its entries in rows i > k from the entry (i, k). If these rows are at the places q > p of its last
    column, then that entry lies `from_end[offsets[p] + q]` places before the end of column k.
    """

    tops: Unsigned
    rows: Unsigned
    places: Unsigned
    """Where each entry of the matrix lies in L."""
    panels: Unsigned
    """The first column of each, and then the number of columns."""
    offsets: Indices
    from_end: Unsigned


def pattern_of(M: ByRows) -> Pattern:
    """M holds the entries below the diagonal."""
    parents, tops = _tree(M)
    rows, places = _rows(M, parents, tops)
    panels, supernodes = _runs(tops, rows)
    return Pattern(tops, rows, places, panels, *_destinations(tops, rows, panels, supernodes))


@kernel
def _tree(M: ByRows) -> tuple[Unsigned, Unsigned]:
    """The elimination tree, and `tops`. Row k of L holds all nodes on the paths from M's row k up to k."""
    n = len(M.starts) - 1
    parents, seen, tops = np.zeros(n, np.uint32), np.zeros(n, np.uint32), np.zeros(n + 1, np.uint32)
    for k in range(n):
        seen[k] = k
        for p in range(M.starts[k], M.starts[k + 1]):
            j = M.columns[p]
            while seen[j] != k:
                if parents[j] == 0:
                    parents[j] = k
                tops[j + 1] += 1
                seen[j], j = k, parents[j]
    total = 0
    for k in range(n):
        tops[k + 1] = total = total + tops[k + 1]
    if total >= 2**32:
        raise MemoryError("The factors would have too many entries. Use a method with no factorisation.")
    return parents, tops


@kernel
def _rows(M: ByRows, parents: Unsigned, tops: Unsigned) -> tuple[Unsigned, Unsigned]:
    """`rows` and `places`, by the same paths."""
    n = len(parents)
    rows, places = np.zeros(np.intp(tops[n]), np.uint32), np.zeros(len(M.columns), np.uint32)
    seen, free = np.zeros(n, np.uint32), np.zeros(n, np.uint32)
    for k in range(n):
        seen[k], free[k] = k, tops[k]
        for p in range(M.starts[k], M.starts[k + 1]):
            j = M.columns[p]
            while seen[j] != k:
                rows[free[j]] = k
                free[j] += 1
                seen[j], j = k, parents[j]
            places[p] = free[M.columns[p]] - 1
    return rows, places


@kernel
def _runs(tops: Unsigned, rows: Unsigned) -> tuple[Unsigned, Unsigned]:
    """`panels`, and the first column of each column's supernode.

    A supernode is a run of columns in which each has the rows of the one before, but for its own. A column
    joins a panel if it continues a supernode, or if it has just the same rows as the one before.
    """
    n = len(tops) - 1
    panels, supernodes, count, first = np.zeros(n + 1, np.uint32), np.zeros(n, np.uint32), 0, 0
    for j in range(1, n + 1):
        top, height, joins = np.intp(tops[j - 1]), np.intp(tops[j] - tops[j - 1]), False
        if j < n:
            nested = bool(height > 0 and rows[top] == j and tops[j + 1] - tops[j] == height - 1)
            supernodes[j], joins = supernodes[j - 1] if nested else j, nested
            if tops[j + 1] - tops[j] == height and _WIDEST * height * height > 2 * _LEAST_WORK:
                joins = True
                for p in range(top, top + height):
                    joins &= bool(rows[p] == rows[p + height])
        width = j - first
        if not joins or width == _WIDEST:
            worthwhile = width * (height + width) ** 2 > 2 * _LEAST_WORK
            for k in range(first, first + 1 if worthwhile else j):  # If not, each column is a panel.
                panels[count], count = k, count + 1
            first = j
    panels[count] = n
    return panels[: count + 1], supernodes


@kernel
def _destinations(
    tops: Unsigned, rows: Unsigned, panels: Unsigned, supernodes: Unsigned
) -> tuple[Indices, Unsigned]:
    """`offsets` and `from_end`. All columns of a supernode end alike, so they share one list."""
    n, total, count = len(supernodes), np.intp(0), 0
    offsets, last_list = np.empty(len(rows), np.intp), np.zeros(n, np.uint32)
    # Each list covers the places of a column from `begins` to `ends`. Those of one supernode are linked.
    begins, ends = np.empty(len(rows) + 1, np.uint32), np.empty(len(rows) + 1, np.uint32)
    earlier = np.empty(len(rows) + 1, np.uint32)
    for panel in range(1, len(panels)):
        top, end = np.intp(tops[panels[panel] - 1]), np.intp(tops[panels[panel]])
        target, offset = -1, np.intp(0)
        for p in range(top, end):
            if supernodes[rows[p]] != target and p + 1 < end:
                target, count = supernodes[rows[p]], count + 1
                begins[count], ends[count] = p, end
                earlier[count], last_list[target] = last_list[target], count
                offset, total = total - (p + 1), total + end - (p + 1)
            offsets[p] = offset
    from_end, of_row = np.zeros(total, np.uint32), np.zeros(n, np.uint32)
    for column in range(n):
        k = last_list[column]
        if k:
            for p in range(tops[column], tops[column + 1]):
                of_row[rows[p]] = tops[column + 1] - p
        while k:
            offset = offsets[begins[k]]
            for q in range(begins[k] + 1, ends[k]):
                from_end[offset + q] = of_row[rows[q]]
            k = earlier[k]
    return offsets, from_end
