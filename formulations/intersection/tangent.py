"""A problem with a callable f or a user's projection has a standard form only at one point."""

from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from formulations.core.solution import Array
from formulations.intersection.convex_set import ConvexSet
from formulations.intersection.linear_sets import HalfSpace, Slab
from formulations.intersection.objectives import Quadratic, Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import Projection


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
