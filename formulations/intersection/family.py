"""Intersections of sets as the harness sees them."""

from pathlib import Path

import numpy as np

from formulations.core.family import Family, Verifier
from formulations.core.method import Method
from formulations.intersection.check import check, pair, proves, score
from formulations.intersection.generator import generate
from formulations.intersection.linear_sets import Slab
from formulations.intersection.objectives import Quadratic
from formulations.intersection.problem import LAYOUTS, Intersection
from formulations.intersection.standard_form import kind_of
from formulations.intersection.tangent import has_callables
from formulations.reference.order import reference_solvers


def _describe(problem: Intersection) -> str:
    count = sum(each.A.shape[0] if isinstance(each, Slab) else 1 for each in problem.sets)
    if problem.u is not None and problem.l is not None and np.isinf([problem.l, problem.u]).all():
        count = 0
    form = "constrained" if problem.lam is None else f"λ = {problem.lam:.4g}"
    triangle = problem.f.triangle if isinstance(problem.f, Quadratic) else ""
    mirrored = f"; P is mirrored from its {triangle} triangle" if triangle else ""
    return f"n = {'×'.join(map(str, problem.shape))}, N = {count}, {form}{mirrored}"


def _reference_solvers(problem: Intersection) -> list[Method]:
    search = "formulations.intersection.reference:search"
    return [] if has_callables(problem) else reference_solvers(search, kind_of(problem), problem.x0.size)


FAMILY = Family(
    name="intersection",
    title="Intersection of sets",
    statement="minimise f(x) over X ∩ C₁ ∩ … ∩ C_N; or, with lam, f(x) + λ Σᵢ dist(x, Cᵢ) over X",
    formula=(
        r"\min_{x \in X \cap C_1 \cap \cdots \cap C_N} f(x) \qquad \mathrm{or,\ with} \; \lambda, \qquad"
        r" \min_{x \in X} \;\; f(x) + \lambda \, \sum_i \; \mathrm{dist}(x, C_i)"
    ),
    keys={
        "H": "matrix of f = ½‖Hx − g‖², with n columns",
        "g": "vector of f = ½‖Hx − g‖²",
        "A": "with b: N×m×n, for Cᵢ = {Aᵢx = bᵢ}. With l and u: m×n, for l ≤ Ax ≤ u (optional)",
        "b": "N×m right-hand sides",
        "P": "n×n positive semidefinite matrix of f = ½xᵀPx + qᵀx + r, or one triangle of it",
        "q": "vector of f = ½xᵀPx + qᵀx + r",
        "r": "constant of f = ½xᵀPx + qᵀx + r (optional)",
        "l": "lower limits of Ax; −1e20 or less is no limit",
        "u": "upper limits of Ax; 1e20 or more is no limit",
        "G": "symmetric matrix whose nearest correlation matrix is sought",
        "f": "a LeastSquares, Quadratic or Smooth objective (from Python)",
        "sets": "a list of sets (from Python)",
        "domain": "the set X, which is never penalised (optional, from Python)",
        "lam": "the weight λ > 0 of the penalty form; without it the sets are constraints",
        "x0": "start (optional)",
    },
    layouts=LAYOUTS,
    build=Intersection.from_data,
    generate=generate,
    describe=_describe,
    shapes=lambda problem: [problem.shape],
    check=check,
    score=score,
    verifier=Verifier(solvers=_reference_solvers, pair=pair, ray=proves),
    yardsticks=("cvxpy-mosek", "cvxpy-gurobi", "cvxpy-clarabel"),
    infeasible_advice="The sets do not meet. To penalise the distances to them instead, add --set lam=100 "
    "or another weight.",
    notes=(
        "Gurobi and SciPy have no PSD cone. Only SciPy takes a callable f, and none a user's projection.",
        "The methods osqp, piqp and highs take only quadratic programmes.",
    ),
    suites=Path(__file__).parent / "suites",
)
