"""Floors: the least sizes that errors are divided by. They are 1, or less where the data are small."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from formulations.conic.problem import Conic, Rows
from formulations.core.matrices import largest_terms
from formulations.core.solution import Array
from formulations.core.thresholds import NOISE


class Floors(NamedTuple):
    rows: Array
    columns: Array
    objective: float
    variables: Array
    multipliers: Array
    """The units of each, from which the floors come."""


class Units:
    """The size of each variable, as far as the data tell it. `more` are further rows, with their limits."""

    def __init__(self, rows: Rows, more: Any, limits: Array) -> None:
        b = np.abs(rows.b)
        for _, _, part in rows.by_cone(b):  # The entries of a cone are compared with each other.
            part[:] = part.max(axis=1, keepdims=True)
        M, b = sparse.vstack([rows.magnitudes, abs(more)], format="csr"), np.append(b, np.abs(limits))
        M.eliminate_zeros()
        units, most = _units(M, b)
        # A limit may be small by chance. Only a row that holds other variables too shows a smaller unit.
        self.of_data = np.where((np.diff(M.indptr) > 1) @ M > 0, units, most)

        lengths, inequalities = limit_lengths(M, b), np.arange(rows.equations, rows.linear)
        self._rows, self._loose = rows, inequalities[rows.b[inequalities] > 0]
        self._loose_lengths, self._length = (
            lengths[self._loose],
            np.delete(lengths, self._loose).max(initial=0),
        )

    @classmethod
    def of(cls, problem: Conic) -> "Units":
        """A variable with curvature has one more row that tells its size: P_jj x_j = −q_j."""
        curvature = problem.P.diagonal()
        return cls(problem.rows, sparse.diags_array(curvature), np.where(curvature > 0, problem.q, 0))

    def at(self, x: Array) -> Array:
        """Without the limits that neither the origin nor x comes near. `of_data` itself if that stands."""
        if max(self._length, np.abs(x).max()) >= self.of_data.max():
            return self.of_data
        near = (self._rows.magnitudes @ np.abs(x) >= self._rows.b / 2)[self._loose]
        length = max(self._length, self._loose_lengths[near].max(initial=0))
        lower = 0 < length < self.of_data.max()
        return np.minimum(self.of_data, max(length, np.abs(x).max())) if lower else self.of_data


def floors_of(problem: Conic, units: Array) -> Floors:
    rows, costs = problem.rows, np.maximum(np.abs(problem.q), np.abs(problem.P.diagonal()) * units)
    # The same rule serves the columns, with the costs as their limits and the multipliers as variables.
    transposed = sparse.csr_array(rows.magnitudes.T)
    dual_units = _units(transposed, costs)[0]
    terms = np.sort((costs * units)[(costs > 0) & ~rows.fixed])
    objective = min(float(terms[(len(terms) - 1) // 2]), 1.0) if terms.size else 1.0
    return Floors(
        row_floors(rows, units), _floors(transposed, costs, dual_units), objective, units, dual_units
    )


def row_floors(rows: Rows, units: Array) -> Array:
    limits, empty = np.abs(rows.b), np.diff(rows.A.indptr) == 0
    noise = empty & (limits < NOISE * min(limits.max(initial=0), 1))  # No point could mend such a row.
    return _floors(rows.magnitudes, np.where(noise, 0, limits), units)


def limit_lengths(M: sparse.csr_array, limits: Array) -> Array:
    """Each row's limit over its largest coefficient, or 0 if that is only noise. Both are magnitudes."""
    largest = largest_terms(M, np.ones(M.shape[1]))
    lengths = limits / np.where(largest > 0, largest, np.inf)
    return np.where(lengths > NOISE * lengths.max(initial=0), lengths, 0)


def _units(M: sparse.csr_array, limits: Array) -> tuple[Array, float]:
    """The largest value at which a variable's term equals a limit, or another term, of one of its rows.

    No unit exceeds 1, or the largest ratio of a row's limit to that row's largest coefficient.
    That limit on the units is returned too.
    """
    lengths = limit_lengths(M, limits)
    most, limits = min(lengths.max(initial=0), 1.0) or 1.0, np.where(lengths > 0, limits, 0)

    def matching(sizes: Array) -> Array:
        found = np.zeros(M.shape[1])
        np.maximum.at(found, M.indices, sizes.repeat(np.diff(M.indptr)) / M.data)
        return np.minimum(found, most)

    units = matching(_row_sizes(M, limits, matching(limits)))
    return np.where(units > 0, units, most), most


def _floors(M: sparse.csr_array, limits: Array, units: Array) -> Array:
    sizes = np.minimum(_row_sizes(M, limits, units), 1)
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1))


def _row_sizes(M: sparse.csr_array, limits: Array, units: Array) -> Array:
    """Each row's limit, or its largest term with the variables at their units."""
    return np.maximum(limits, largest_terms(M, units))
