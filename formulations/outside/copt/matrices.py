"""Semidefinite blocks for COPT.

It lists a symmetric matrix's lower triangle by columns, which is our order, but without our factor of √2 off
the diagonal.
"""

from collections.abc import Iterator
from itertools import pairwise

import coptpy
import numpy as np
from scipy import sparse

from formulations.conic.cones import Semidefinite, places
from formulations.conic.cones.semidefinite import entry_weights, matrix_entries
from formulations.core.solution import Array
from formulations.outside.common.cones_on_variables import ConesOnVariables


class MatrixVariables:
    """The blocks that are variables. Entry k of them, times `factors[k]`, is the variable `variables[k]`."""

    def __init__(self, form: ConesOnVariables) -> None:
        blocks = list(_blocks(form, lmi=False))
        rows = np.concatenate([np.arange(0), *(rows for _, rows in blocks)])
        self.orders = [order for order, _ in blocks]
        self.variables = form.holder[rows]
        self._block, self._i, self._j = matrix_entries(self.orders)
        self.factors = entry_weights(self.orders) / form.scales(rows)

    def add(
        self,
        model: coptpy.Model,
        q: Array,
        scalars: sparse.csr_array,
        A: sparse.csr_array,
        l: Array,
        u: Array,
    ) -> None:
        """Add the matrices with their costs q, and the rows l ≤ `scalars`·x + A·entries ≤ u."""
        matrices, x = [model.addPsdVar(order) for order in self.orders], model.getVars().getAll()
        # In ⟨C, X⟩ an entry off the diagonal counts twice.
        scale = self.factors / np.where(self._i == self._j, 1, 2)

        def with_matrices(linear: coptpy.LinExpr, entries: np.ndarray, values: Array) -> coptpy.PsdExpr:
            expression, values = coptpy.PsdExpr(linear), values * scale[entries]
            for k, part in _runs(self._block[entries]):
                i, j = self._i[entries[part]], self._j[entries[part]]
                expression.addTerm(matrices[k], _matrix(model, self.orders[k], i, j, values[part]))
            return expression

        if q.any():
            model.setObjective(with_matrices(model.getObjective(), np.flatnonzero(q), q[q != 0]))
        A = A.sorted_indices()
        for row in range(len(l)):
            linear, own = coptpy.LinExpr(), slice(*scalars.indptr[row : row + 2])
            for column, value in zip(scalars.indices[own], scalars.data[own], strict=True):
                linear.addTerm(x[column], value)
            own = slice(*A.indptr[row : row + 2])
            model.addBoundConstr(with_matrices(linear, A.indices[own], A.data[own]), l[row], u[row])


def add_lmis(model: coptpy.Model, form: ConesOnVariables, place: np.ndarray) -> None:
    """`place` gives COPT's number for each variable."""
    if not (blocks := list(_blocks(form, lmi=True))):
        return
    x = model.getVars().getAll()
    for order, rows in blocks:
        _, i, j = matrix_entries([order])
        weights, h, G = entry_weights([order]), form.problem.h[rows], form.problem.G[rows].tocsc().tocoo()
        expression = coptpy.LmiExpr()
        if len(k := np.flatnonzero(h)):
            expression.setConstant(_matrix(model, order, i[k], j[k], h[k] / weights[k]))
        for column, part in _runs(G.col):
            k = G.row[part]
            expression.addTerm(
                x[place[column]], _matrix(model, order, i[k], j[k], -G.data[part] / weights[k])
            )
        model.addConstr(expression)


def lmi_multipliers(form: ConesOnVariables, entries: Array) -> Array:
    """Our coordinates of the LMIs' dual matrices."""
    return entries * entry_weights([order for order, _ in _blocks(form, lmi=True)])


def _blocks(form: ConesOnVariables, *, lmi: bool) -> Iterator[tuple[int, np.ndarray]]:
    """The order and the rows of G of each LMI, or else of each matrix variable."""
    for cone, rows in places(form.problem.cones, 0):
        if isinstance(cone, Semidefinite):
            for block in np.arange(rows.start, rows.stop).reshape(cone.count, cone.size):
                if (form.holder[block[0]] < 0) == lmi:
                    yield cone.order, block


def _runs(keys: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each of the sorted keys once, with the places that hold it."""
    for start, stop in pairwise([*np.flatnonzero(np.diff(keys, prepend=-1)), len(keys)]):
        yield keys[start], slice(start, stop)


def _matrix(model: coptpy.Model, order: int, i: np.ndarray, j: np.ndarray, values: Array) -> coptpy.SymMatrix:
    return model.addSparseMat(order, i.tolist(), j.tolist(), values.tolist())
