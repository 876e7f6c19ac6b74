"""Bilinear transport as the harness sees it."""

from pathlib import Path

import numpy as np

from formulations.core.family import Family
from formulations.core.picture import Picture
from formulations.core.solution import Array
from formulations.transport.check import check, score
from formulations.transport.generator import generate
from formulations.transport.problem import Transport


def _shares(x: Array, reference: Array | None) -> Array:
    """Two plans are shown as their mean."""
    return x.reshape(-1, *x.shape[-2:]).mean(axis=0) / (
        np.abs(x if reference is None else reference).max() or 1
    )


FAMILY = Family(
    name="transport",
    title="Bilinear transport",
    statement="minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ, tr X = 0",
    formula=(
        r"\min_{X \geq 0} \;\; 2 \langle R, X \rangle + \langle X, XR \rangle \quad \mathrm{subject\ to}"
        r" \quad X \mathbf{1} = \rho, \;\; X^{\top} \mathbf{1} = \rho, \;\; \mathrm{tr} \, X = 0"
    ),
    matrices=(("R",),),
    size=lambda problem: problem.n,
    picture=Picture(
        name="plans",
        values=_shares,
        caption="The plans, as shares of the largest entry of the best one.",
        levels=(0.003, 0.01, 0.03, 0.1, 0.3, 0.6),
        legend="share",
    ),
    keys={
        "rho": "n masses ρ ≥ 0, with 2·max ρ ≤ Σρ",
        "R": "n×n symmetric costs with a zero diagonal",
        "r": "n or n×d positions, for R_ij = 1/‖r_i − r_j‖",
    },
    layouts=(("rho", "R"), ("rho", "r")),
    alternatives=(("R", "r"),),
    build=Transport.from_data,
    generate=generate,
    describe=lambda problem: f"n = {problem.n}",
    shapes=lambda problem: [(problem.n, problem.n), (2, problem.n, problem.n)],
    check=check,
    score=score,
    references=("gurobi",),
    reference_seconds={"gurobi": 10.0},
    notes=(
        "cvxpy's convex route and MOSEK cannot take this nonconvex problem. The -lp methods give them its "
        "relaxation, min 2⟨R, X⟩, whose plan is judged like any other.",
    ),
    suites=Path(__file__).parent / "suites",
)
