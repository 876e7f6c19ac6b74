"""Undoes the units of a problem, for solvers whose own scaling stops at a factor of 1e4."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr, spsolve

from formulations.conic import rotation
from formulations.conic.check.floors import limit_lengths
from formulations.conic.cones.numerics import power_of_two
from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array

_NOISE = 1e-7
"""In a rough solution, an entry below this share of its unit may be 0, and tells no size."""
_MOST_SHRINKING = 1e-3
"""Too large a unit does little harm, and too small a one much. So a unit falls to no less than this share."""


class Scaling(NamedTuple):
    """A map of the single form's rows that keeps each cone; and factors of the columns and the objective."""

    rows: Any
    columns: Array
    cost: float

    def apply(self, problem: Conic) -> Conic:
        old, C = problem.rows, sparse.diags_array(self.columns)
        A = sparse.csr_array(self.rows @ old.A @ C)
        rows = replace(old, A=A, b=self.rows @ old.b)
        return Conic.from_rows(self.cost * (C @ problem.P @ C), self.cost * self.columns * problem.q, 0, rows)

    def point(self, x: Array) -> Array:
        return self.columns * x

    def multipliers(self, y: Array) -> Array:
        return self.rows.T @ y / self.cost

    def scaled_multipliers(self, y: Array) -> Array:
        return spsolve(sparse.csc_array(self.rows.T), self.cost * y) if len(y) else y


def unscaled(problem: Conic) -> Scaling:
    return Scaling(sparse.eye_array(len(problem.rows.b)), np.ones(len(problem.q)), 1.0)


def geometric(problem: Conic) -> Scaling:
    """Least squares on the logarithms of all the data (Curtis and Reid, 1972)."""
    return _fitted(problem, problem.rows, _row_parameters(problem.rows))


def typical_sizes(problem: Conic) -> Array:
    """Of the variables, by the same fit, in which a rotated cone may be balanced too."""
    rows, first = problem.rows, rotation.rotated(problem.rows)
    signs, each = np.repeat([1.0, -1.0], len(first)), np.tile(np.arange(len(first)), 2)
    balances = sparse.csr_array((signs, (np.append(first, first + 1), each)), shape=(len(rows.b), len(first)))
    A, b = rotation.in_sums(rows)
    return _fitted(problem, replace(rows, A=A, b=b), sparse.hstack([_row_parameters(rows), balances])).columns


def _fitted(problem: Conic, rows: Rows, free: Any) -> Scaling:
    n = len(problem.q)
    k = free.shape[1]
    # The unknowns are the exponents of the rows' parameters, of the columns, and of the cost.
    of_row = sparse.hstack([free, sparse.csr_array((len(rows.b), n + 1))], format="csr")
    of_column = sparse.eye_array(n, k + n + 1, k=k, format="csr")
    of_cost = sparse.csr_array((np.ones(n), (np.arange(n), np.full(n, k + n))), shape=of_column.shape)
    A, diagonal = rows.A.tocoo(), problem.P.diagonal()
    constant = np.diff(rows.A.indptr) == 0
    limited = (limit_lengths(rows.magnitudes, np.abs(rows.b)) > 0) | (constant & (rows.b != 0))
    parts = [
        (of_row[A.row] + of_column[A.col], A.data),
        (of_row[limited], rows.b[limited]),
        ((of_column + of_cost)[problem.q != 0], problem.q[problem.q != 0]),
        ((2 * of_column + of_cost)[diagonal > 0], diagonal[diagonal > 0]),
    ]
    M, logs = (
        sparse.vstack([M for M, _ in parts], format="csr"),
        np.log2(np.abs(np.hstack([v for _, v in parts]))),
    )
    if not logs.size:
        return unscaled(problem)
    lengths = np.sqrt((M * M).sum(axis=0)).clip(1)
    exponents = np.round(lsmr(M @ sparse.diags_array(1 / lengths), -logs, maxiter=200)[0] / lengths)
    return Scaling(
        sparse.diags_array(2 ** (of_row @ exponents)), 2 ** (of_column @ exponents), 2 ** exponents[-1]
    )


def sizes_at(x: Array, units: Array) -> Array:
    """Of the variables, by a rough solution that was found in these units."""
    return np.where(np.abs(x) < _NOISE * units, units, np.maximum(np.abs(x), _MOST_SHRINKING * units))


def by_point(problem: Conic, x: Array, variable_sizes: Array) -> Scaling:
    """Makes a rough solution's entries, its rows' terms and its objective's terms about 1."""
    rows, columns = problem.rows, power_of_two(variable_sizes)
    sizes = np.maximum(rows.largest_terms(columns), np.abs(rows.b))
    blocks = [sparse.diags_array(1 / power_of_two(sizes[: rows.linear]))]
    for cone, _, own in rows.by_cone(sizes):
        blocks.append(cone.scaling(power_of_two(np.where(own > 0, own, own.max(axis=1, keepdims=True)))))
    slopes = (np.abs(problem.q) + np.abs(problem.P @ x))[~rows.fixed] * np.abs(x)[~rows.fixed]
    # A typical term, and not their sum: solvers' absolute tolerances then hold for each.
    typical = slopes @ slopes / slopes.sum() if slopes.any() else np.abs(problem.q * columns).max()
    return Scaling(
        sparse.block_diag(blocks, format="csr"), columns, float(1 / power_of_two(np.array(typical)))
    )


def _row_parameters(rows: Rows) -> Any:
    """Maps free exponents to those of the rows, such that each cone is scaled onto itself."""
    blocks = [sparse.eye_array(rows.linear), *(cone.scaling_exponents() for cone in rows.cones)]
    return sparse.block_diag(blocks, format="csr")
