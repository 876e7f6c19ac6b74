"""Looks for an intersection problem's pair or ray, on its standard form."""

from dataclasses import replace
from typing import Any

from formulations.core.solution import Solution
from formulations.intersection.problem import Intersection
from formulations.intersection.standard_form import StandardForm
from formulations.reference import search as standard


def search(
    problem: Intersection, *, tol: float, time_limit: float, start: Solution | None = None, **options: Any
) -> Solution:
    form = StandardForm(problem)
    lifted = _lifted(form, start) if start else None
    found = standard.search(form.conic, tol=tol, time_limit=time_limit, start=lifted, **options)
    decode_ray = form.normals if found.stop == "infeasible" else form.point
    return replace(
        found,
        x=None if found.x is None else form.point(found.x).reshape(problem.shape),
        dual=None if found.dual is None else form.normals(found.dual),
        ray=None if found.ray is None else decode_ray(found.ray),
    )


def _lifted(form: StandardForm, answer: Solution) -> Solution:
    assert answer.x is not None
    x, dual = answer.x.ravel(), answer.dual
    if dual is None or dual.size != form.constraints.dual_size:
        return Solution(form.lift(x))
    return Solution(form.lift(x), dual=form.lift_multipliers(dual.ravel(), x))
