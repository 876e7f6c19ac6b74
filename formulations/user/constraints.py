"""A model's constraints, in the user's own variables: affine ones and cones as rows, and nonlinear ones."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite, symmetric_basis
from formulations.conic.problem import Conic, Rows
from formulations.core.matrices import dense
from formulations.core.solution import Array
from formulations.user.evaluation import Evaluator, hidden_constraints
from formulations.user.problem import Model

_KINDS = cp.constraints
_Affine = tuple[Any, Array]
"""J and c of Jx + c."""


def all_constraints(model: Model) -> list[Any]:
    """The stated ones, those that variables' attributes stand for, and the domains of all functions."""
    found = [*model.problem.constraints, *(c for v in model.variables for c in _attributes(v))]
    found += hidden_constraints(model.problem.objective.expr)
    for constraint in found:  # The list grows meanwhile, as a domain may hold functions too.
        found += [c for argument in constraint.args for c in hidden_constraints(argument)]
    return [constraint for constraint in found if constraint.size]


def excess_expression(constraint: Any) -> Any:
    """g such that an inequality reads g ≤ 0. None for another kind of constraint."""
    if isinstance(constraint, _KINDS.NonNeg):
        return -constraint.expr
    return constraint.expr if isinstance(constraint, _KINDS.Inequality | _KINDS.NonPos) else None


def is_nonlinear(constraint: Any) -> bool:
    return not all(argument.is_affine() for argument in constraint.args)


def as_rows(constraints: list[Any], evaluator: Evaluator) -> Rows:
    """Of constraints that are not nonlinear."""
    equations: list[_Affine] = []
    inequalities: list[_Affine] = []
    curved: list[tuple[Cone, _Affine]] = []
    for constraint in constraints:
        if isinstance(constraint, _KINDS.Equality | _KINDS.Zero):
            expr = constraint.expr
            equations += map(
                evaluator.affine, [cp.real(expr), cp.imag(expr)] if expr.is_complex() else [expr]
            )
        elif (excess := excess_expression(constraint)) is not None:
            inequalities.append(evaluator.affine(-excess))
        else:
            curved.append(_cone(constraint, evaluator))
    J, c = _stacked(
        [
            (sparse.csr_array((0, evaluator.size)), np.zeros(0)),
            *equations,
            *inequalities,
            *(part for _, part in curved),
        ]
    )
    counts = (sum(len(c) for _, c in parts) for parts in (equations, inequalities))
    rows = Rows(-J, c, next(counts), next(counts), [cone for cone, _ in curved])
    return Conic.from_rows(None, np.zeros(evaluator.size), 0, rows).rows  # Without infinite limits.


def _cone(constraint: Any, evaluator: Evaluator) -> tuple[Cone, _Affine]:
    args = constraint.args
    if isinstance(constraint, _KINDS.PSD):  # cvxpy constrains a matrix's symmetric part.
        M = args[0]
        M = cp.bmat([[cp.real(M), -cp.imag(M)], [cp.imag(M), cp.real(M)]]) if M.is_complex() else M
        count, basis = M.size // M.shape[-1] ** 2, symmetric_basis(M.shape[-1])
        (J, c), T = evaluator.affine(M), sparse.kron(sparse.eye_array(count), basis.T, format="csr")
        return Semidefinite(basis.shape[1], count), (T @ J, T @ c)

    if isinstance(constraint, _KINDS.RelEntrConeQuad):  # x·log(x/y) ≤ z
        args = [-args[2], args[0], args[1]]
    count = args[-1 if isinstance(constraint, _KINDS.PowConeND) else 0].size
    # Each line of `places` lists the entries of one cone, among those of all the arguments.
    starts = np.cumsum([0, *(argument.size for argument in args)])
    entries = [start + np.arange(a.size).reshape(a.shape) for start, a in zip(starts, args, strict=False)]
    places = np.hstack([_by_cone(each, constraint, count) for each in entries])
    J, c = _stacked([evaluator.affine(argument) for argument in args])
    cone: Cone
    if isinstance(constraint, _KINDS.SOC):
        cone = SecondOrder(places.shape[1], count)
    elif isinstance(constraint, _KINDS.PowConeND):
        cone = Power(places.shape[1], count, alpha=_by_cone(dense(constraint.alpha.value), constraint, count))
    elif isinstance(constraint, _KINDS.PowCone3D):
        alpha = np.broadcast_to(dense(constraint.alpha.value).ravel(), count)
        cone = Power(3, count, alpha=np.column_stack([alpha, 1 - alpha]))
    else:
        cone = Exponential(3, count)
    return cone, (J[places.ravel()], c[places.ravel()])


def _by_cone(entries: np.ndarray, constraint: Any, count: int) -> np.ndarray:
    """With `axis` 0, the cones take a matrix's columns."""
    by_columns = entries.size > count and getattr(constraint, "axis", 1) == 0
    return (entries.T if by_columns else entries).reshape(count, -1)


def _stacked(parts: list[_Affine]) -> _Affine:
    return sparse.vstack([J for J, _ in parts], format="csr"), np.concatenate([c for _, c in parts])


def _attributes(variable: Any) -> Iterator[Any]:
    has = variable.attributes
    if has["nonneg"] or has["pos"]:
        yield variable >= 0
    if has["nonpos"] or has["neg"]:
        yield variable <= 0
    if has["symmetric"] or has["PSD"] or has["NSD"]:
        yield variable == cp.swapaxes(variable, -1, -2) if variable.ndim > 2 else variable == variable.T
    if has["PSD"] or has["NSD"]:
        yield variable >> 0 if has["PSD"] else variable << 0
    if has["diag"] or has["sparsity"]:
        zero = np.ones(variable.shape)
        zero[np.diag_indices(len(zero)) if has["diag"] else tuple(variable.sparse_idx)] = 0
        yield cp.multiply(zero, variable) == 0
    if has["bounds"] is not None:
        lower, upper = variable.bounds
        yield from (variable >= lower, variable <= upper)
