"""The stopping criteria that the field publishes with. Each gives errors that must all be within ε.

They measure a point with the method's own multipliers (y, z, w), and need no reference.
"""

from collections.abc import Callable, Iterator
from functools import wraps

import numpy as np
from numpy.linalg import norm

from formulations.conic.check.assessment import signed, whole_multipliers
from formulations.conic.check.feasibility import largest
from formulations.conic.cones import Cone, places
from formulations.conic.problem import Conic
from formulations.core.errors import InputError
from formulations.core.solution import Array

Errors = dict[str, float]


class _Iterate:
    """A point and its multipliers. Those of y and w that point to an infinite limit count as 0."""

    def __init__(self, problem: Conic, x: Array, whole: Array, *, project_z: bool) -> None:
        m, k, Px = len(problem.l), len(problem.h), problem.P @ x
        # The rows of A and the bounds are treated alike.
        self.lower, self.upper = np.append(problem.l, problem.lb), np.append(problem.u, problem.ub)
        self.values, self.given = np.append(problem.A @ x, x), np.append(whole[:m], whole[m + k :])
        self.multipliers = signed(self.given, self.lower, self.upper)
        self.limits = np.where(self.multipliers > 0, self.upper, self.lower)
        self.limits[self.multipliers == 0] = 0
        self.excess = self.values - np.minimum(np.maximum(self.values, self.lower), self.upper)
        crossed = self.lower > self.upper
        self.excess[crossed] = np.maximum(self.lower - self.values, self.values - self.upper)[crossed]

        self.problem, self.s, self.z = problem, problem.h - problem.G @ x, whole[m : m + k]
        if project_z:
            self.z = _joined(cone.into_dual(z) for cone, z in self.by_cone(self.z))
        y, w = self.multipliers[:m], self.multipliers[m:]
        self.dual_residual = Px + problem.q + problem.A.T @ y + problem.G.T @ self.z + w
        primal, support = x @ (Px / 2 + problem.q), self.limits @ self.multipliers + problem.h @ self.z
        self.gap = abs(x @ (Px + problem.q) + support)
        self.objectives = abs(primal + problem.r) + abs(problem.r - x @ Px / 2 - support)
        """|p| + |d|."""

    def by_cone(self, vector: Array) -> Iterator[tuple[Cone, Array]]:
        for cone, rows in places(self.problem.cones, 0):
            yield cone, vector[rows].reshape(cone.count, cone.size)

    def primal_residual(self) -> Array:
        moves = (cone.move(s, np.ones_like(s)) for cone, s in self.by_cone(self.s))
        return np.append(self.excess, _joined(moves))


def _criterion(errors: Callable[[Conic, Array, Array], Errors]) -> Callable[[Conic, Array, Array], Errors]:
    """An error that overflows counts as infinite."""

    @wraps(errors)
    def measure(problem: Conic, x: Array, dual: Array) -> Errors:
        with np.errstate(all="ignore"):
            if (whole := whole_multipliers(problem, x, dual)) is None:
                rows = len(problem.l) + len(problem.h) + len(problem.quadratic)
                more = " and each quadratic constraint" if problem.quadratic else ""
                raise InputError(
                    f"It returned {dual.size:,} multipliers, but there must be {rows:,}, one for each row of "
                    f"A and G{more}; or {rows + len(x):,} with those of the bounds."
                )
            found = errors(problem.with_cones, x, whole)
            return {name: largest(np.array(error)) for name, error in found.items()}

    return measure


@_criterion
def pdlp(problem: Conic, x: Array, dual: Array) -> Errors:
    """The relative errors of Applegate et al. (2021). b holds each row's larger finite limit, and h."""
    at = _Iterate(problem, x, dual, project_z=True)
    return {
        "primal_residual": norm(at.primal_residual())
        / (1 + norm(np.append(_row_limits(problem), problem.h))),
        "dual_residual": norm(at.dual_residual) / (1 + norm(problem.q)),
        "duality_gap": at.gap / (1 + at.objectives),
    }


@_criterion
def absolute(problem: Conic, x: Array, dual: Array) -> Errors:
    """The absolute errors of qpbenchmark (Caron et al., 2024)."""
    at = _Iterate(problem, x, dual, project_z=True)
    return {
        "primal_residual": largest(np.abs(at.primal_residual())),
        "dual_residual": largest(np.abs(at.dual_residual)),
        "duality_gap": at.gap,
    }


@_criterion
def dimacs(problem: Conic, x: Array, dual: Array) -> Errors:
    """The six errors of the seventh DIMACS challenge (Mittelmann, 2003)."""
    at = _Iterate(problem, x, dual, project_z=False)
    equation, (h, c) = at.lower == at.upper, _as_matrix_entries(problem)
    b_size, c_size = 1 + largest(np.append(_row_limits(problem), np.abs(h))), 1 + largest(np.abs(c))
    outside = _joined(cone.distances(s, cone.move(s, np.ones_like(s))) for cone, s in at.by_cone(at.s))
    dual_outside = _joined(cone.distances(z, cone.into_dual(z) - z) for cone, z in at.by_cone(at.z))
    complementarity = (at.multipliers * (at.limits - at.values))[~equation].sum() + at.s @ at.z
    return {
        "primal_residual": norm(at.excess[equation]) / b_size,
        "primal_cone": largest(np.append(np.abs(at.excess[~equation]), outside)) / b_size,
        "dual_residual": norm(at.dual_residual) / c_size,
        "dual_cone": largest(np.append(np.abs(at.given - at.multipliers), dual_outside)) / c_size,
        "duality_gap": at.gap / (1 + at.objectives),
        "complementarity": abs(complementarity) / (1 + at.objectives),
    }


def _row_limits(problem: Conic) -> Array:
    return np.maximum(*(np.where(np.isfinite(each), np.abs(each), 0) for each in (problem.l, problem.u)))


def _as_matrix_entries(problem: Conic) -> tuple[Array, Array]:
    """h and q, without the factor √2 that the coordinates of a matrix have off its diagonal."""
    h, q = problem.h.copy(), problem.q.copy()
    for cone, rows in places(problem.cones, 0):
        h[rows] /= (weights := np.tile(cone.weights, cone.count))
        if (variables := problem.variables_in(rows)) is not None:
            q[variables] /= weights
    return h, q


def _joined(parts: Iterator[Array]) -> Array:
    return np.concatenate([np.zeros(0), *(part.ravel() for part in parts)])
