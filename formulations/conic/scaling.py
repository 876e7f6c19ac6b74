"""Undoes the units of a problem, for solvers whose own scaling stops at a factor of 1e4."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from formulations.conic.cones import Semidefinite, places
from formulations.conic.floors import limit_lengths
from formulations.conic.problem import Conic, Rows
from formulations.solution import Array


class Scaling(NamedTuple):
    """Factors of the rows of the single form, of the columns, and of the objective. All are powers of 2."""

    rows: Array
    columns: Array
    cost: float

    def apply(self, problem: Conic) -> Conic:
        old, R, C = problem.rows, sparse.diags_array(self.rows), sparse.diags_array(self.columns)
        rows = Rows(
            sparse.csr_array(R @ old.A @ C), self.rows * old.b, old.equations, old.inequalities, old.cones
        )
        return Conic.from_rows(self.cost * (C @ problem.P @ C), self.cost * self.columns * problem.q, 0, rows)

    def point(self, x: Array) -> Array:
        return self.columns * x

    def multipliers(self, y: Array) -> Array:
        return self.rows * y / self.cost


def unscaled(problem: Conic) -> Scaling:
    return Scaling(np.ones(len(problem.rows.b)), np.ones(len(problem.q)), 1.0)


def geometric(problem: Conic) -> Scaling:
    """Least squares on the logarithms of all the data (Curtis and Reid, 1972)."""
    rows, n = problem.rows, len(problem.q)
    free = _row_parameters(rows)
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
    return Scaling(2 ** (of_row @ exponents), 2 ** (of_column @ exponents), 2 ** exponents[-1])


def _row_parameters(rows: Rows) -> Any:
    """Maps free exponents to those of the rows, such that each cone is scaled onto itself."""
    blocks = [sparse.eye_array(rows.linear)]
    for cone, _ in places(rows.cones, 0):
        one: Any = np.ones((cone.size, 1))
        if isinstance(cone, Semidefinite):  # S becomes DSD.
            identity = sparse.eye_array(cone.order, format="csr")
            one = sum(identity[index] for index in np.triu_indices(cone.order))
        blocks.append(sparse.kron(sparse.eye_array(cone.count), one))
    return sparse.block_diag(blocks, format="csr")
