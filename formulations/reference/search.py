"""Looks for a primal–dual pair or a ray, with one solver at one setting."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from formulations.conic import rotation
from formulations.conic.check.assessment import whole_multipliers, with_bound_multipliers
from formulations.conic.check.checker import Check
from formulations.conic.problem import Conic
from formulations.core.solution import Array, Solution
from formulations.outside.catalogue import CONIC_METHODS
from formulations.reference import relaxations, scaling
from formulations.reference.attempt import Attempt, Found, Solver

_RESCALINGS = 3
_GOOD = 500.0
"""A pair whose error is within this multiple of the setting is left to a tighter setting."""
_ROUGH = 1e-2
"""While the error is larger, a scaling that has not helped may still lead to one that does."""
_NARROW = 1e-4
"""With a smaller margin an infeasible problem may be borderline, so a pair is sought too."""
_WIDENINGS = (2, 8, 32)
"""Multiples of that margin by which the rows are relaxed for it. Other rays may have larger ones."""


class Start(NamedTuple):
    """A method's answer, with any multipliers as those of the problem's `rows`."""

    x: Array
    y: Array | None


def search(
    problem: Conic, *, tol: float, time_limit: float = math.inf, start: Solution | None = None, **options: Any
) -> Solution:
    """The multipliers of `start` and of the result are the problem's own.

    A ray comes with the most feasible point that is found. The `options` are those of `balanced_search`.
    """
    if problem.quadratic and start is not None and start.x is not None and start.dual is not None:
        start = replace(start, dual=whole_multipliers(problem, start.x, start.dual))
    problem = problem.with_cones
    if problem.limits_cross:
        crossed = np.concatenate([problem.l > problem.u, 0 * problem.h, problem.lb > problem.ub])
        return Solution(None, stop="infeasible", ray=crossed.astype(float))
    result = balanced_search(problem, _own_start(problem, start), tol=tol, time_limit=time_limit, **options)
    found, y = result.solution, result.solution.dual
    if y is not None and result.exponents is not None:
        y = rotation.original_multipliers(problem.rows, result.exponents, y)
    if found.ray is not None and found.stop == "infeasible":
        found = replace(found, ray=problem.multipliers(found.ray))
    return replace(found, dual=None if y is None else problem.multipliers(y))


def _own_start(problem: Conic, answer: Solution | None) -> Start | None:
    if answer is None or answer.x is None:
        return None
    gradient = problem.P @ answer.x + problem.q
    whole = None if answer.dual is None else with_bound_multipliers(problem, answer.dual, gradient)
    return Start(answer.x, None if whole is None else problem.row_multipliers(whole))


@np.errstate(all="ignore")
def balanced_search(
    problem: Conic,
    start: Start | None,
    *,
    function: str,
    scaled: bool,
    tol: float,
    time_limit: float = math.inf,
    enough: float = 0.0,
) -> Found:
    """With the solver `function` at the setting `tol`. An error of `enough` needs no costly work."""
    began = time.perf_counter()
    solver = Solver(function, tol, max(tol, enough), began + 0.9 * time_limit)  # The rest is for the checks.
    found = _first_attempt(problem, solver, scaled) if start is None else _from_answer(problem, solver, start)
    claim, ray = found.solution.stop, found.solution.ray
    if claim == "unbounded" or (claim == "infeasible" and ray is None):
        found = _with_feasible_point(problem, solver, scaled, found)
    if found.solution.ray is None:
        found = _rescaled(problem, solver, found, (time.perf_counter() - began) / 2)
    if found.solution.ray is None:
        return found
    if found.solution.stop == "unbounded" and found.solution.x is None:
        found = _with_feasible_point(problem, solver, scaled, found)
    infeasible = found.solution.stop == "infeasible"
    return Found(_with_nearest_point(problem, solver, scaled, found.solution)) if infeasible else found


def _first_attempt(problem: Conic, solver: Solver, scaled: bool) -> Found:
    if not scaled:
        return Attempt(problem, solver, scaling.unscaled).run()
    sizes = scaling.typical_sizes(problem) if rotation.rotated(problem.rows).size else None
    return Attempt(problem, solver, scaling.geometric, sizes).run()


def _from_answer(problem: Conic, solver: Solver, start: Start) -> Found:
    """With multipliers it is polished. Without, it only tells the sizes for the solves that follow."""
    units = scaling.typical_sizes(problem)
    if start.y is None:
        return Found(Solution(start.x, stop=None), units=units)
    scale = partial(scaling.by_point, x=start.x, variable_sizes=scaling.sizes_at(start.x, units))
    return Attempt(problem, solver, scale).polished(start.x, start.y)


def _rescaled(problem: Conic, solver: Solver, best: Found, took: float) -> Found:
    """The matrix may not tell a problem's natural units, but even a rough solution does."""
    latest, helped = best, True
    for _ in range(_RESCALINGS):
        x, units, began = latest.solution.x, latest.units, time.perf_counter()
        good = best.error <= max(_GOOD * solver.tol, solver.enough)
        if x is None or units is None or good or took > solver.seconds_left:
            break
        sizes = scaling.sizes_at(x, units)
        latest = Attempt(problem, solver, partial(scaling.by_point, x=x, variable_sizes=sizes), sizes).run()
        if latest.solution.ray is not None and (latest.exact or best.error > _ROUGH):
            return latest
        helped_before, helped = helped, latest.error < best.error / 2
        best, took = min(best, latest, key=lambda each: each.error), time.perf_counter() - began
        if not (helped or (helped_before and best.error > _ROUGH and latest.solution.stop == "converged")):
            break
    return best


def _with_feasible_point(problem: Conic, solver: Solver, scaled: bool, found: Found) -> Found:
    """Without the objective, a solver gives a feasible point or a cleaner proof that there is none."""
    constraints = replace(problem, P=sparse.csr_array(problem.P.shape), q=0 * problem.q)
    other = _first_attempt(constraints, solver, scaled)
    if other.solution.stop == "infeasible":
        return other
    return replace(found, solution=replace(found.solution, x=other.solution.x, dual=None), units=other.units)


def _with_nearest_point(problem: Conic, solver: Solver, scaled: bool, found: Solution) -> Solution:
    """A ray's margin is measured at the most feasible point. If it is narrow, that is a nearby optimum."""
    assert found.ray is not None
    units = scaling.geometric(problem)
    clarabel = replace(solver, function=CONIC_METHODS["clarabel"].function)
    nearest = relaxations.most_feasible_point(units.apply(problem), clarabel.point_of)
    if nearest is None:
        return found
    check, x = Check(problem), units.point(nearest)
    proof = check.ray("infeasible", found.ray, x)
    sizes, bounds = check.row_sizes(x), problem.rows.singles[0]
    sizes[bounds] = check.row_sizes(0 * x)[bounds]  # The optimum may lie on a bound that x is far from.
    for factor in _WIDENINGS if proof and proof.exact and proof.margin < _NARROW else ():
        assert proof is not None
        relaxed, multipliers = relaxations.relaxed(problem, factor * proof.margin * sizes)
        pair = Attempt(relaxed, solver, scaling.geometric if scaled else scaling.unscaled).run().solution
        if pair.x is not None and pair.dual is not None:
            return replace(found, x=pair.x, dual=multipliers @ pair.dual)
    return replace(found, x=x)
