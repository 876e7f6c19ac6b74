"""Methods for a smooth convex f over an intersection of sets, and for its penalty f + λ Σ dist(x, C_i).

The thresholds in the classic methods are chosen values, not fitted ones, unless they cite Gao (2022).
"""

from formulations.core.method import Method
from formulations.intersection import Intersection, Quadratic
from formulations.intersection.standard_form import kind_of

from ..registration import describer

_method = describer(__package__)

METHODS = (
    _method(
        "tuned",
        "Newton, interior-point, conjugate-gradient or ADMM steps, as the structure allows",
        compile_seconds=1,
    ),
    _method("irwa", "Iterative reweighting of the distances, with exact subproblems"),
    _method("airwa", "Iterative reweighting, with a few primal–dual steps on each subproblem"),
    _method("sps", "Projected subgradient steps on a norm of the distances"),
    _method("admm", "ADMM with a copy of the point for each set"),
)


def reference_order(problem: Intersection, outside: list[Method]) -> list[Method]:
    """`tuned` goes first, as it needs no conic form. On a QP, two solvers that can find a ray do."""
    tuned, *_, admm = METHODS
    if not outside:
        return [tuned, admm]
    place = 4 if isinstance(problem.f, Quadratic) and kind_of(problem) != "conic" else 0
    return [*outside[:place], tuned, *outside[place:]]
