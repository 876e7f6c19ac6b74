"""Group LASSO as the harness sees it."""

from pathlib import Path

import numpy as np
from scipy import sparse

from formulations.core.family import Family
from formulations.core.picture import Picture
from formulations.core.solution import Array
from formulations.group_lasso.check import check, score
from formulations.group_lasso.generator import generate
from formulations.group_lasso.problem import GroupLasso


def _describe(problem: GroupLasso) -> str:
    storage = ", sparse A" if sparse.issparse(problem.A) else ""
    return f"m = {problem.m}, n = {problem.n}, l = {problem.l}, μ = {problem.mu:.4g}{storage}"


def _row_errors(x: Array, reference: Array | None) -> Array | None:
    if reference is None:
        return None
    return np.linalg.norm((x - reference).reshape(len(x), -1), axis=1) / (np.abs(reference).max() or 1)


FAMILY = Family(
    name="group-lasso",
    title="Group LASSO",
    statement="minimise ½‖Ax − b‖² + μ Σᵢ ‖x[i, :]‖₂",
    formula=r"\min_x \;\; \frac{1}{2} \|Ax - b\|_F^2 + \mu \, \sum_i \; \|x_i\|_2",
    matrices=(("A",),),
    size=lambda problem: problem.n,
    picture=Picture(
        name="row-errors",
        values=_row_errors,
        caption="Each row's distance from the reference, relative to the reference's largest entry.",
        levels=(1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2),
        legend="error",
        axis="row of x",
    ),
    keys={
        "A": "m×n matrix, dense or sparse",
        "b": "m×l matrix, or a vector",
        "mu": "the weight μ > 0",
        "mu_ratio": "μ as a share of μ_max, the least weight at which x = 0 is optimal",
        "x0": "n×l start (optional)",
        "u": "n×l planted solution (optional)",
    },
    layouts=(("A", "b"),),
    alternatives=(("mu", "mu_ratio"),),
    build=GroupLasso.from_data,
    generate=generate,
    describe=_describe,
    shapes=lambda problem: [(problem.n, problem.l)],
    check=check,
    score=score,
    columns={"sparsity": "sparsity", "err_to_u": "error to u"},
    positional=("x0", "A", "b", "mu"),  # As Peking University's optimisation course asks.
    references=("cvxpy-clarabel",),
    yardsticks=("cvxpy-mosek", "cvxpy-gurobi", "cvxpy-clarabel"),
    suites=Path(__file__).parent / "suites",
)
