"""An intersection problem's constraints in units that bring its data near 1.

Solvers mix absolute and relative tolerances, so without that the data's units would decide their fate.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import linalg, sparse

from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array
from formulations.intersection.constraints import Constraints
from formulations.intersection.objectives import LeastSquares, Quadratic
from formulations.intersection.problem import Intersection


class NaturalUnits:
    """In `conic`, the variables have the unit `length` and the objective the unit `size`.

    Each inequality has one limit, since Gurobi spends a variable of its licence on a range.
    """

    def __init__(self, problem: Intersection, constraints: Constraints, independent: bool) -> None:
        own, lengths = constraints.conic, constraints.row_lengths
        A = own.A.copy()
        A.data /= lengths.repeat(np.diff(A.indptr))
        self._lengths, self._normalised = lengths, replace(own, A=A, l=own.l / lengths, u=own.u / lengths)
        rows = self._normalised.rows
        self.length, self.size = _units(problem, rows)
        rows = replace(rows, b=rows.b / self.length)
        self._taken: Any = None
        if independent and rows.equations:
            rows, self._taken = _independent(rows)
        self.conic = Conic.from_rows(None, own.q * (self.length / self.size), 0.0, rows)

    def multipliers(self, y: Array) -> Array:
        """Those of the constraints as they were, from those of `conic`'s rows."""
        if self._taken is not None:
            y = np.append(y[: self._taken.shape[0]] @ self._taken, y[self._taken.shape[0] :])
        dual = self._normalised.multipliers(y) * (self.size / self.length)
        dual[: len(self._lengths)] /= self._lengths
        return dual


def _units(problem: Intersection, rows: Rows) -> tuple[float, float]:
    """A typical entry of the point, and the change in f when one entry moves that far."""
    f, n = problem.f, problem.x0.size
    slope, bend = norm(f.gradient(np.zeros(n))) / math.sqrt(n), 0.0
    if isinstance(f, Quadratic):
        bend = f.P.diagonal().mean()
    elif isinstance(f, LeastSquares):
        bend = 1.0 if f.H is None else (f.H * f.H).sum() / n
    # What the origin violates gives a length that the answer must have. Other limits may be far too loose.
    forced = np.abs(rows.b)
    forced[rows.equations : rows.linear] = -rows.b[rows.equations : rows.linear]
    loose = np.append(slope / bend if bend else 0.0, np.abs(rows.b))
    length = np.median(forced[forced > 0]) if (forced > 0).any() else min(loose[loose > 0], default=1.0)
    return float(length), float(max(slope * length, bend * length**2) or (problem.lam or 1.0) * length)


def _independent(rows: Rows) -> tuple[Rows, Any]:
    """Without the equations that the others imply, and the matrix that takes the rest from all.

    A contradiction remains as the one equation 0 = 1.
    """
    k, identity = rows.equations, sparse.eye_array(rows.equations, format="csr")
    A, b = rows.A[:k], rows.b[:k]
    R, order = linalg.qr(A.T.toarray(), mode="r", pivoting=True, check_finite=False)
    rank = int((np.abs(R.diagonal()) > 10 * max(A.shape) * np.finfo(float).eps).sum())
    kept, rest = order[:rank], order[rank:]
    y = linalg.solve_triangular(R[:rank, :rank], b[kept], trans="T")
    misses = b[rest] - y @ R[:rank, rank:]
    if (np.abs(misses) > 1e-8 * norm(y)).any():
        worst = np.abs(misses).argmax()
        weights = linalg.solve_triangular(R[:rank, :rank], R[:rank, rank + worst])
        taken = (identity[[rest[worst]]].toarray() - weights @ identity[kept]) / misses[worst]
        A, b = sparse.csr_array((1, A.shape[1])), np.ones(1)
    else:
        A, b, taken = A[kept], b[kept], identity[kept]
    whole = sparse.vstack([A, rows.A[k:]], format="csr")
    return replace(rows, A=whole, b=np.append(b, rows.b[k:]), equations=len(b)), taken
