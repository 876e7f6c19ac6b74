"""An intersection problem in the standard form, in the user's own units."""

from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.cones import SecondOrder, Semidefinite
from formulations.conic.problem import Conic, Rows
from formulations.intersection.cones import Constraints, widen
from formulations.intersection.convex_set import ConvexSet
from formulations.intersection.linear_sets import HalfSpace, Slab
from formulations.intersection.objectives import LeastSquares, Quadratic, Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import Projection
from formulations.solution import Array

_CURVED = {"second-order": SecondOrder, "psd": Semidefinite}


class StandardForm:
    """`conic`, and the maps between its variables and multipliers and the problem's own."""

    def __init__(self, problem: Intersection) -> None:
        f, self.constraints = problem.f, (constraints := Constraints(problem))
        assert not isinstance(f, Smooth)
        X, c, blocks = constraints.X, constraints.c, constraints.blocks
        # HᵀH would lose the digits of a small residual, so the residuals Hx − g become variables.
        self._squares = (f.H, f.g) if isinstance(f, LeastSquares) and f.H is not None else None
        k = len(self._squares[1]) if self._squares else 0
        A, b = sparse.csr_array((0, len(c))), np.zeros(0)
        if isinstance(f, Quadratic):
            P, q, r = X.T @ sparse.csr_array(f.P) @ X, f.q @ X + c, f.r
        elif f.H is None:
            P, q, r = X.T @ X, c - f.g @ X, float(f.g @ f.g) / 2
        else:
            P, q, r = sparse.diags_array(np.repeat([0.0, 1.0], [len(c), k])), np.append(c, np.zeros(k)), 0.0
            A, b = sparse.hstack([sparse.csr_array(f.H) @ X, -sparse.eye_array(k)]), f.g

        # The single form wants the equations first, and then the inequalities.
        self._order = np.argsort(
            [(block.cone != "zero") + (block.cone in _CURVED) for block in blocks], kind="stable"
        )
        ordered = [blocks[i] for i in self._order]
        rows = Rows(
            sparse.vstack([A, *(-widen(F, len(q)) for _, F, _ in ordered)], format="csr"),
            np.concatenate([b, *(g for _, _, g in ordered)]),
            k + sum(len(g) for cone, _, g in blocks if cone == "zero"),
            sum(len(g) for cone, _, g in blocks if cone == "nonnegative"),
            [_CURVED[cone](len(g)) for cone, _, g in ordered if cone in _CURVED],
        )
        self.conic, self._residuals = Conic.from_rows(P, q, r, rows), k

    def lift(self, x: Array) -> Array:
        return np.append(self.constraints.lift(x), self._residual(x))

    def point(self, z: Array) -> Array:
        return self.constraints.X @ z[: self.constraints.width]

    def lift_multipliers(self, dual: Array, x: Array | None) -> Array:
        """x is None for a ray, in which the objective has no part."""
        parts = self.constraints.block_multipliers(dual)
        own = np.zeros(self._residuals) if x is None else self._residual(x)
        return np.concatenate([own, *(parts[i] for i in self._order)])

    def normals(self, y: Array) -> Array:
        ends = np.cumsum([self._residuals, *(len(self.constraints.blocks[i].g) for i in self._order)])
        parts = np.split(y, ends)[1:-1]
        return self.constraints.normals([parts[i] for i in np.argsort(self._order)])

    def _residual(self, x: Array) -> Array:
        return np.zeros(0) if self._squares is None else self._squares[0] @ x - self._squares[1]


def has_callables(problem: Intersection) -> bool:
    """Such a problem has no standard form but that of its `tangent`."""
    return any(isinstance(part, Smooth | Projection) for part in (problem.f, *problem.sets, problem.domain))


def tangent(problem: Intersection, x: Array, dual: Array | None = None) -> tuple[Intersection, Array]:
    """The problem with a callable f replaced by its tangent plane at x, and each projection by a half-space.

    By convexity its optimum is no higher. A half-space holds its set, and faces along that set's multiplier
    if `dual` is given, and otherwise towards x. The new problem's multipliers are returned too.
    """
    sets, normals, start = [], [], 0
    for each in filter(None, (*problem.sets, problem.domain)):
        size = each.A.shape[0] if isinstance(each, Slab) else len(x)
        y = np.zeros(size) if dual is None else dual[start : (start := start + size)]
        each, y = _half_space(each, problem, x, y) if isinstance(each, Projection) else (each, y)
        sets.append(each)
        normals.append(y)
    f = problem.f
    if isinstance(f, Smooth):
        slope = f.gradient(x)
        f = Quadratic(None, slope, f.value(x) - slope @ x)
    domain = None if problem.domain is None else sets.pop()
    return replace(problem, f=f, sets=tuple(sets), domain=domain), np.concatenate(normals)


def _half_space(each: Projection, problem: Intersection, x: Array, y: Array) -> tuple[ConvexSet, Array]:
    outside = x + y * (max(float(norm(x)), 1.0) / (norm(y) or 1.0))
    nearest = each.factor(problem.shape).project(outside)
    distance = norm(outside - nearest)
    # A difference that is mostly rounding points nowhere in particular.
    if distance <= 1e-14 * norm(outside):
        return HalfSpace(0 * x, np.inf), np.zeros(1)
    normal = (outside - nearest) / distance
    return HalfSpace(normal, normal @ nearest), np.array([y @ normal])
