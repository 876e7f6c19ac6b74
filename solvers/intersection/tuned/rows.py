"""From l ≤ Ax ≤ u to the scaled rows of Gx ≤ h."""

import math

import numpy as np

from formulations.solution import Array
from solvers.intersection.tuned.compiled import Indices, kernel


@kernel
def sides(l: Array, u: Array, lengths: Array, penalised: int) -> tuple[Indices, Array, Array, int]:
    """For each finite limit its row, sign and value; and the number of equations.

    These come first. The first `penalised` rows of A come last.
    """
    m, count, equations = len(l), 0, 0
    index, sign, h = np.zeros(2 * m, np.intp), np.zeros(2 * m), np.zeros(2 * m)
    for i in range(penalised, m):
        if lengths[i] > 0 and l[i] == u[i]:
            index[count], sign[count], h[count] = i, 1.0, u[i]
            count = equations = count + 1
    for place in range(penalised, penalised + m):
        i = place % m
        for side, limit in ((1.0, u[i]), (-1.0, l[i])):
            if lengths[i] > 0 and abs(limit) < np.inf and (l[i] < u[i] or i < penalised):
                index[count], sign[count], h[count] = i, side, limit
                count += 1
    return index[:count], sign[:count], h[:count], equations


@kernel
def equilibrate(i: Indices, j: Indices, v: Array, curvature: Array, m: int) -> tuple[Array, Array]:
    """The squares of factors for the columns, in the manner of Ruiz (2001) but with Euclidean lengths, and
    the squared lengths of the rows that result. `curvature` is P's diagonal.
    """
    n = len(curvature)
    columns, counts = np.zeros(n), np.zeros(m)
    columns[:] = 1.0
    for p in range(len(v)):
        counts[i[p]] += v[p] != 0
    for left in range(8, -1, -1):
        squares, weights = np.zeros(m), np.zeros(n)
        for p in range(len(v)):
            squares[i[p]] += v[p] ** 2 * columns[j[p]]
        if not left:
            break
        for k in range(n):
            weights[k] = curvature[k] * columns[k]
        _centre(weights)
        for p in range(len(v)):
            if counts[i[p]] > 1:  # A bound on one variable fits any unit of that variable, so it has no say.
                weights[j[p]] += v[p] ** 2 * columns[j[p]] / squares[i[p]]
        _centre(weights)
        for k in range(n):
            columns[k] /= weights[k] if weights[k] > 0 else 1.0
    return columns, squares


@kernel
def _centre(values: Array) -> None:
    """Divide by the geometric mean of the positive values."""
    total, count = 0.0, 0
    for value in values:
        if value > 0:
            total, count = total + math.log(value), count + 1
    mean = math.exp(total / max(count, 1))
    for k in range(len(values)):
        values[k] /= mean


@kernel
def gather(
    j: Indices, v: Array, starts: Indices, by_row: Indices, index: Indices, rows: Array, columns: Array
) -> tuple[Indices, Indices, Array]:
    """The entries of diag(rows) A[index] diag(columns)."""
    count = 0
    for i in index:
        count += starts[i + 1] - starts[i]
    Gi, Gj, Gv, count = np.zeros(count, np.intp), np.zeros(count, np.intp), np.zeros(count), 0
    for k in range(len(index)):
        for p in by_row[starts[index[k]] : starts[index[k] + 1]]:
            Gi[count], Gj[count], Gv[count] = k, j[p], rows[k] * v[p] * columns[j[p]]
            count += 1
    return Gi, Gj, Gv
