"""The check of the standard form, as the family's points, multipliers and rays reach it."""

import math

import numpy as np
from scipy import sparse

from formulations.conic.check.feasibility import largest
from formulations.conic.check.quadratic import check_of, cone_multipliers
from formulations.conic.problem import Conic
from formulations.core.caching import for_last_problem
from formulations.core.convex_check import UNUSABLE
from formulations.core.evidence import Pair, Ray
from formulations.core.family import Assessment
from formulations.core.solution import Array
from formulations.core.thresholds import HUGE

_check = for_last_problem(check_of)


@np.errstate(all="ignore")
def score(problem: Conic, x: Array) -> tuple[float, float]:
    if not np.abs(x := x.ravel()).max() < HUGE:
        return math.inf, math.inf
    return problem.objective(x), _check(problem).violation(x)


@np.errstate(all="ignore")
def check(problem: Conic, x: Array, dual: Array | None = None, reference: Array | None = None) -> Assessment:
    return _check(problem).assess(x, reference) if np.abs(x).max() < HUGE else UNUSABLE


@np.errstate(all="ignore")
def pair(problem: Conic, x: Array, dual: Array, within: float = 0.0) -> Pair | None:
    whole = whole_multipliers(problem, x, dual)
    return None if whole is None else _check(problem).pair(x, problem.row_multipliers(whole), within)


@np.errstate(all="ignore")
def proves(problem: Conic, claim: str, ray: Array, x: Array | None = None) -> Ray | None:
    if claim != "infeasible":
        return _check(problem).ray(claim, ray.ravel(), x)
    if problem.limits_cross:  # No ray can say so, since both limits share one multiplier. The data do.
        lower, upper = np.append(problem.l, problem.lb), np.append(problem.u, problem.ub)
        lower, upper = lower[lower > upper], upper[lower > upper]
        return Ray(exact=True, margin=largest((lower - upper) / (np.abs(lower) + np.abs(upper))))
    whole = with_bound_multipliers(problem.with_cones, ray, 0 * problem.q)
    return None if whole is None else _check(problem).ray(claim, problem.row_multipliers(whole), x)


def whole_multipliers(problem: Conic, x: Array, dual: Array) -> Array | None:
    """(y, z, w) of `problem.with_cones`, from the multipliers of either problem.

    If their number fits both, they are taken as those that balance the gradient better.
    """
    form, gradient = problem.with_cones, problem.P @ x + problem.q
    readings = [dual, cone_multipliers(problem, x, dual)] if problem.quadratic else [dual]
    found = [with_bound_multipliers(form, each, gradient) for each in readings if each is not None]
    if len(fitting := [each for each in found if each is not None]) < 2:
        return next(iter(fitting), None)
    transposed = sparse.vstack([form.A, form.G, sparse.eye_array(len(x))]).T

    def imbalance(whole: Array) -> float:
        w = signed(whole[-len(x) :], form.lb, form.ub)
        return largest(np.abs(gradient + transposed @ np.append(whole[: -len(x)], w)))

    return min(fitting, key=imbalance)


def with_bound_multipliers(problem: Conic, dual: Array, gradient: Array) -> Array | None:
    """(y, z, w). If only y and z are given, w cancels as much of the reduced costs as the bounds allow.

    None if `dual` has neither length.
    """
    m, rows, dual = len(problem.l), len(problem.l) + len(problem.h), dual.ravel()
    if len(dual) not in (rows, rows + len(problem.q)) or not np.abs(dual).max(initial=0) < HUGE:
        return None
    if len(dual) > rows:
        return dual
    y = signed(dual[:m], problem.l, problem.u)
    reduced_costs = gradient + problem.A.T @ y + problem.G.T @ dual[m:]
    return np.concatenate([y, dual[m:], signed(-reduced_costs, problem.lb, problem.ub)])


def signed(multipliers: Array, lower: Array, upper: Array) -> Array:
    """With 0 in place of each multiplier whose sign points to an infinite limit."""
    return np.where(np.isfinite(np.where(multipliers > 0, upper, lower)), multipliers, 0)
