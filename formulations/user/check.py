"""Judges a point by evaluating the user's model at it. No solver is involved.

Nothing is known of the data's units, so sizes are found by trial: a function's size is how much it
changes when the point is shaken.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from formulations.family import Assessment
from formulations.solution import Array
from formulations.user.problem import Model, ModelProblem, new_model

SMALLEST_POINT = 1e-3
"""A smaller point counts as having this size, since no solver can be relatively accurate at x = 0."""
NEGLIGIBLE = 1e-6
"""An objective below this share of its size counts as 0."""


def check(problem: ModelProblem, x: Array, dual: Array | None = None) -> Assessment:
    model = new_model(problem)
    goal = model.problem.objective
    conditions = [*model.problem.constraints, *goal.expr.domain]
    conditions += [
        c for constraint in model.problem.constraints for arg in constraint.args for c in arg.domain
    ]
    radius = max(float(np.abs(x).max()), SMALLEST_POINT)
    with warnings.catch_warnings(action="ignore"):
        shaken = []
        # Three times, since one shake can happen to cancel in a row.
        for shake in np.random.default_rng(0).uniform(0, radius, (3, *x.shape)):
            _place(model, x + shake * _signs(x))
            shaken.append([_arguments(c) for c in conditions])
        shaken_objective = float(np.squeeze(goal.value))
        parts = _place(model, x)
        objective = float(np.squeeze(goal.value))
        violations = [_relative(c, before) for c, *before in zip(conditions, *shaken, strict=True)]
        # Attributes such as nonneg or PSD are constraints too.
        violations += [np.abs(_dense(v.project(part)) - part).max() / radius for v, part in parts]
    change = abs(shaken_objective - objective)
    return Assessment(
        objective=-objective if isinstance(goal, cp.Maximize) else objective,
        floor=NEGLIGIBLE * (change if 0 < change < np.inf else 1.0),
        violation=float(np.max(violations)),
    )


def _signs(x: Array) -> Array:
    """Away from zero, which keeps the point in most functions' domains."""
    return np.where(x < -1e-6 * np.abs(x).max(), -1.0, 1.0)


def _place(model: Model, x: Array) -> list[tuple[Any, Array]]:
    pieces = np.split(x.ravel(), np.cumsum([variable.size for variable in model.variables])[:-1])
    parts = [(v, piece.reshape(v.shape)) for v, piece in zip(model.variables, pieces, strict=True)]
    for variable, part in parts:
        variable.save_value(part)  # The setter of `value` would refuse an infeasible point.
    return parts


def _arguments(constraint: Any) -> list[Array]:
    return [_dense(argument.value) for argument in constraint.args]


def _relative(constraint: Any, shaken: list[list[Array]]) -> float:
    """Row by row for equations and inequalities, so that a large row cannot hide a small one."""
    values = zip(_arguments(constraint), *shaken, strict=True)
    changes = [np.nan_to_num(np.abs(np.array(then) - now), posinf=0).max(axis=0) for now, *then in values]
    if isinstance(constraint, cp.constraints.Equality | cp.constraints.Inequality):
        excess, size = _dense(constraint.residual), sum(changes)
    else:
        excess, size = _dense(constraint.violation()), max(change.max() for change in changes)
    return float(np.max(np.abs(excess) / np.where(size > 0, size, 1)))


def _dense(value: Any) -> Array:
    return np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=np.float64)
