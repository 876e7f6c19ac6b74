"""Sparse matrices as plain arrays of fixed types, so that each kernel is compiled only once."""

from typing import Any, NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import Unsigned, inlined_subroutine, kernel


class ByRows(NamedTuple):
    """Row i has `values[starts[i]:starts[i + 1]]`, in the `columns` at those places."""

    starts: Unsigned
    columns: Unsigned
    values: Array

    @classmethod
    def of(cls, M: Any) -> "ByRows":
        """A copy of a matrix in SciPy's CSR format."""
        return cls(M.indptr.astype(np.uint32), M.indices.astype(np.uint32), M.data.astype(np.float64))


class Entries(NamedTuple):
    """M[i, j] = M[j, i] = v, off the diagonal of a symmetric matrix. Each pair is listed once."""

    i: Unsigned
    j: Unsigned
    v: Array


@kernel
def lower_triangle(entries: Entries, order: Unsigned, scales: Array) -> ByRows:
    """The entries below the diagonal, once the rows and the columns are scaled and put in this order."""
    n, count = len(order), len(entries.v)
    place, starts = np.zeros(n, np.uint32), np.zeros(n + 2, np.uint32)
    columns, values = np.empty(count, np.uint32), np.empty(count)
    for k in range(n):
        place[order[k]] = k
    for p in range(count):
        starts[max(place[entries.i[p]], place[entries.j[p]]) + 2] += 1
    accumulate(starts)
    for p in range(count):
        i, j = entries.i[p], entries.j[p]
        row, column = max(place[i], place[j]), min(place[i], place[j])
        free = starts[row + 1]
        columns[free], values[free], starts[row + 1] = column, entries.v[p] * scales[i] * scales[j], free + 1
    return ByRows(starts[:-1], columns, values)


@kernel
def adjacency(entries: Entries, n: int) -> tuple[Unsigned, Unsigned]:
    """Where each node's neighbours start, and all the neighbours."""
    starts, neighbours = np.zeros(n + 2, np.uint32), np.empty(2 * len(entries.v), np.uint32)
    for p in range(len(entries.v)):
        starts[entries.i[p] + 2] += 1
        starts[entries.j[p] + 2] += 1
    accumulate(starts)
    for p in range(len(entries.v)):
        i, j = entries.i[p], entries.j[p]
        neighbours[starts[i + 1]], neighbours[starts[j + 1]] = j, i
        starts[i + 1] += 1
        starts[j + 1] += 1
    return starts[:-1], neighbours


@inlined_subroutine
def accumulate(counts: Unsigned) -> None:
    """In a counting sort, key k is counted at k + 2. After this, its next free place is at k + 1."""
    for k in range(1, len(counts)):
        counts[k] += counts[k - 1]
