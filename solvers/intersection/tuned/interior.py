"""The route for quadratic programmes: the interior-point method of the conic family."""

from formulations.core.solution import Callback
from formulations.intersection import Affine, Box, Intersection, Slab, Smooth
from formulations.intersection.standard_form import StandardForm

from ...conic.tuned import method
from ...driver import Halt, Steps
from .separation import INFEASIBLE, UNBOUNDED


def is_programme(problem: Intersection) -> bool:
    """Equations alone are left to ADMM. The distance to a box or an affine set is not piecewise linear."""
    sets = problem.sets if problem.domain is None else (*problem.sets, problem.domain)
    return (
        not isinstance(problem.f, Smooth)
        and all(isinstance(each, Slab | Box | Affine) for each in sets)
        and not all(isinstance(each, Affine) for each in sets)
        and (problem.lam is None or all(isinstance(each, Slab) for each in problem.sets))
    )


def interior_point(
    problem: Intersection, tol: float, max_iterations: int, callback: Callback | None
) -> Steps:
    form = StandardForm(problem, "gram", elastic=True)
    try:
        for step in method.interior_point(form.conic, tol, max_iterations, callback):
            dual = None if step.dual is None else form.normals(step.dual)
            yield step._replace(x=form.point(step.x).reshape(problem.shape), dual=dual)
    except Halt as halt:
        advice = {"infeasible": INFEASIBLE, "unbounded": UNBOUNDED}.get(halt.stop, halt.advice)
        raise Halt(halt.stop, advice) from None
