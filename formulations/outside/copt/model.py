"""The standard form as COPT takes it: ranged rows, cones on variables, matrix variables and LMIs."""

from collections.abc import Iterator, Sequence
from typing import Any

import coptpy
import numpy as np
from coptpy import COPT
from scipy import sparse

from formulations.conic.cones import Exponential, SecondOrder, places
from formulations.conic.quadratic import QuadraticConstraint
from formulations.core.clock import off_the_clock
from formulations.core.solution import Array
from formulations.outside.common.cones_on_variables import ConesOnVariables
from formulations.outside.common.steps import Decoder
from formulations.outside.copt import Form, new_model
from formulations.outside.copt.matrices import MatrixVariables, add_lmis, lmi_multipliers


def load(form: ConesOnVariables) -> tuple[Form, np.ndarray]:
    """Also gives the form's row for each of the model's.

    COPT lists the scalar variables before the matrices' entries, and the rows that use a matrix last.
    """
    problem, n, model = form.problem, len(form.problem.q), new_model()
    with off_the_clock():
        matrices = MatrixVariables(form)
        scalars = np.setdiff1d(np.arange(len(form.lb)), matrices.variables, assume_unique=True)
        place = np.argsort(np.append(scalars, matrices.variables))

        A, l, u = form.rows
        A, in_matrices = (A[:, scalars], A[:, matrices.variables]) if matrices.orders else (A, A[:, :0])
        limited, uses_matrix = np.isfinite(l) | np.isfinite(u), np.diff(in_matrices.indptr) > 0
        plain, mixed = np.flatnonzero(limited & ~uses_matrix), np.flatnonzero(limited & uses_matrix)
        l, u, lb, ub = (np.clip(x, -COPT.INFINITY, COPT.INFINITY) for x in (l, u, form.lb, form.ub))
        columns = sparse.csc_matrix(A[plain])
    if len(scalars):
        model.loadMatrix(form.q[scalars], columns, l[plain], u[plain], lb[scalars], ub[scalars])
    else:
        for row in plain:
            model.addBoundConstr(coptpy.LinExpr(), l[row], u[row])
    if matrices.orders:
        matrices.add(model, form.q[matrices.variables], A[mixed], in_matrices[mixed], l[mixed], u[mixed])
    if problem.P.nnz:
        _add_quadratic(model, problem.P, place)
    model.setObjConst(problem.r)
    _add_cones(model, form, place)
    _add_quadratic_constraints(model, problem.quadratic, place)
    add_lmis(model, form, place)
    factors = np.append(np.ones(len(scalars)), matrices.factors)[place[:n]]

    def multipliers(w: Array, point: Array | None) -> Array:
        of_rows, rows = np.zeros(len(l)), len(plain) + len(mixed)
        of_rows[np.append(plain, mixed)] = -w[:rows]
        if point is None:
            return form.multipliers(of_rows, np.zeros(0), None, None)
        of_bounds = np.zeros(len(place))
        of_bounds[scalars] = -w[rows : rows + len(scalars)]
        of_lmis = lmi_multipliers(form, w[rows + len(scalars) :])
        return form.multipliers(of_rows, of_lmis, of_bounds, factors * point[place[:n]])

    decoder = Decoder(index=place[:n], factors=factors, objective=1.0, multipliers=multipliers)
    return Form(model, decoder), np.append(plain, mixed)


def _add_quadratic(model: coptpy.Model, P: sparse.csr_array, place: np.ndarray) -> None:
    """COPT's term is xᵀQx. `loadQ` loops over the entries in Python, and an expression over the variables."""
    with off_the_clock():
        upper = sparse.triu(P)
        entries = np.where(upper.row == upper.col, upper.data / 2, upper.data)
        Q = sparse.coo_matrix((entries, (place[upper.row], place[upper.col])), (model.cols, model.cols))
    if Q.nnz <= 5 * model.cols:
        model.loadQ(Q)
    else:
        x = coptpy.MVar.fromlist(model.getVars().getAll())
        model.setObjective(x @ Q.tocsc() @ x + model.getObjective())


def _add_quadratic_constraints(
    model: coptpy.Model, constraints: Sequence[QuadraticConstraint], place: np.ndarray
) -> None:
    x: Any = coptpy.MVar.fromlist(model.getVars().getAll()) if constraints else None
    for constraint in constraints:
        used, Q, a = constraint.on_its_variables()
        own = x.pick(place[used][:, None])
        model.addMQConstr(sparse.csc_matrix(Q), a, COPT.LESS_EQUAL, constraint.b, own, own, own)


def _add_cones(model: coptpy.Model, form: ConesOnVariables, place: np.ndarray) -> None:
    def members(kind: type) -> Iterator[np.ndarray]:
        for cone, rows in places(form.problem.cones, 0):
            if isinstance(cone, kind) and cone.size > 1:  # A cone of one entry is just its bound.
                yield from place[form.holder[rows]].reshape(cone.count, cone.size)

    if cones := list(members(SecondOrder)):
        model.loadCone(len(cones), None, [len(cone) for cone in cones], np.concatenate(cones).tolist())
    if cones := list(members(Exponential)):  # COPT's entries stand in the opposite order.
        model.loadExpCone(len(cones), None, np.array(cones)[:, ::-1].ravel().tolist())
