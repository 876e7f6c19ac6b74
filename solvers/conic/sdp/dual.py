"""The dual of a programme with matrix variables, which is a linear matrix inequality in few variables."""

import numpy as np
from scipy import sparse

from formulations.conic.cones import places
from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array


class Dual:
    """minimise bᵀy subject to Aᵀy + q = 0 and y ∈ K*, for cones that are their own duals.

    Where rows only put variables in a cone, their multipliers are those variables' reduced costs. So only
    the other rows' multipliers remain as variables, with the costs `q`, under the constraints `rows`.
    """

    def __init__(self, problem: Conic) -> None:
        own, n = problem.rows, len(problem.q)
        self._holds = holds = _variables_of_rows(problem)
        self._kept, self._free = np.flatnonzero(holds < 0), np.setdiff1d(np.arange(n), holds)
        # The multipliers of all rows are Ty + t.
        identity, transposed = sparse.eye_array(len(self._kept)), sparse.csr_array(own.A[self._kept].T)
        source = np.where(holds < 0, n + np.cumsum(holds < 0) - 1, holds)
        self._T = sparse.vstack([transposed, identity], format="csr")[source]
        self._t = np.append(problem.q, np.zeros(len(self._kept)))[source]
        self._equations, self._size = own.equations, n

        self.q = own.b[self._kept]
        A = -sparse.vstack([transposed[self._free], self._T[own.equations :]], format="csr")
        b = np.append(problem.q[self._free], self._t[own.equations :])
        self.rows = Rows(A, b, len(self._free), own.inequalities, own.cones)

    def pair(self, y: Array, multipliers: Array) -> tuple[Array, Array]:
        """The problem's point and row multipliers, from the dual's."""
        x, holds = np.zeros(self._size), self._holds[self._equations :]
        x[self._free] = multipliers[: len(self._free)]
        x[holds[holds >= 0]] = multipliers[len(self._free) :][holds >= 0]
        return x, self._T @ y + self._t


def _variables_of_rows(problem: Conic) -> np.ndarray:
    """For each row of the single form, the variable that its slack equals, or −1. Each is named once."""
    rows = problem.rows
    holds, taken = np.full(len(rows.b), -1), np.zeros(len(problem.q), bool)
    for cone, place in places(rows.cones, 0):
        for top in range(place.start, place.stop, cone.size):
            variables = problem.variables_in(slice(top, top + cone.size))
            if variables is not None and not taken[variables].any():
                holds[rows.linear + top :][: cone.size], taken[variables] = variables, True
    single, variables, coefficients = rows.singles
    signs = (single >= rows.equations) & (coefficients == -1) & (rows.b[single] == 0) & ~taken[variables]
    distinct, first = np.unique(variables[signs], return_index=True)
    holds[single[signs][first]] = distinct
    return holds
