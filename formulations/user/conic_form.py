"""A model in the standard form, as cvxpy compiles it, and the search for a reference on that."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from scipy import sparse

from formulations.conic import faces, rotation
from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.problem import Conic, Rows
from formulations.core.matrices import dense
from formulations.core.solution import Array, Solution
from formulations.outside.clarabel import row_order
from formulations.outside.cvxpy import Form, model_values
from formulations.reference import search as reference
from formulations.user.problem import Model, ModelProblem, outline, unused_model


def objective_terms(model: Model) -> tuple[list[Any], float]:
    """What is to be minimised, as the summands that hold a variable, and the sum of the others."""
    goal = model.problem.objective
    summands = list(_summands(goal.expr, -1 if isinstance(goal, cp.Maximize) else 1))
    constant = sum(float(np.real(dense(each.value)).item()) for each in summands if not each.variables())
    return [each for each in summands if each.variables()], constant


def _summands(expression: Any, sign: int) -> Iterator[Any]:
    if isinstance(expression, AddExpression | NegExpression):
        for argument in expression.args:
            yield from _summands(argument, -sign if isinstance(expression, NegExpression) else sign)
    else:
        yield expression if sign > 0 else -expression


class ConicForm:
    """`conic` leaves out the objective's constant summands, which would only cost digits."""

    def __init__(self, model: Model) -> None:
        self._model, terms = model, [cp.sum(term) for term in objective_terms(model)[0]]
        problem = cp.Problem(cp.Minimize(sum(terms)), model.problem.constraints)
        with warnings.catch_warnings(action="ignore"):
            data, _, inverse = self._compiled = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        dims = data[cp.settings.DIMS]
        cones = list(_cones(dims))
        ours = np.argsort(row_order(cones, dims.zero + dims.nonneg))
        A = sparse.csr_array(data["A"] if ours.size else (0, len(data["c"])))
        rows = Rows(A[ours], np.ravel(data["b"])[ours].astype(float), dims.zero, dims.nonneg, cones)
        P = None if data.get("P") is None else (data["P"] + data["P"].T) / 2
        self.conic = faces.reduced(
            Conic.from_rows(P, data["c"], float(inverse[-1][cp.settings.OFFSET]), rows)
        )

    def point(self, z: Array) -> Array:
        values = Form(self._model.problem, self._model.variables).values(model_values(self._compiled, z))
        return values.real.reshape(self._model.shape)

    def lift(self, x: Array) -> Array:
        """The variables that hold the point's entries. Those that cvxpy has added are 0."""
        for variable in self._model.variables:
            variable.project = np.asarray  # It would clip their numbers to the variable's bounds.
        z = np.zeros(len(self.conic.q) + 1)
        z[self.point(np.arange(1.0, len(z))).ravel().round().astype(int)] = x.ravel()
        for variable in self._model.variables:
            del variable.project
        return z[1:]


def search(
    problem: ModelProblem, *, tol: float, time_limit: float, start: Solution | None = None, **options: Any
) -> Solution:
    """`dual` joins the conic form's variables, its multipliers, and the exponents that balance its cones.

    A ray is the conic form's, followed by that form's most feasible point if one is found.
    """
    began, form = time.perf_counter(), _form(problem)
    lifted = None if start is None or start.x is None else reference.Start(form.lift(start.x), None)
    left = time_limit - (time.perf_counter() - began)
    result = reference.balanced_search(form.conic, lifted, tol=tol, time_limit=left, **options)
    found, exponents = result.solution, result.exponents
    exponents = rotation.no_exponents(form.conic.rows) if exponents is None else exponents
    if (z := found.x) is None:
        return found
    return replace(
        found,
        x=form.point(z),
        dual=None if found.dual is None else np.concatenate([z, found.dual, exponents]),
        ray=None if found.ray is None else np.append(found.ray, z),
    )


_last_form: dict[str, ConicForm] = {}


def _form(problem: ModelProblem) -> ConicForm:
    """Each attempt gets its own copy of the problem, and cvxpy may take long to compile it."""
    if (token := outline(problem).token) not in _last_form:
        _last_form.clear()
        _last_form[token] = ConicForm(unused_model(problem))
    return _last_form[token]


def _cones(dims: Any) -> Iterator[Cone]:
    yield from (SecondOrder(size, len(list(run))) for size, run in groupby(dims.soc))
    yield from (Semidefinite(n * (n + 1) // 2, len(list(run))) for n, run in groupby(dims.psd))
    if dims.exp:
        yield Exponential(3, dims.exp)
    exponents = [*([alpha, 1 - alpha] for alpha in dims.p3d), *getattr(dims, "pnd", [])]
    for size, run in groupby(exponents, len):
        alpha = np.array(list(run), dtype=np.float64)
        yield Power(size + 1, len(alpha), alpha=alpha)
