"""Bilinear transport as the harness sees it."""

from pathlib import Path

from formulations.family import Family
from formulations.transport.check import check, score
from formulations.transport.generator import generate
from formulations.transport.problem import Transport

FAMILY = Family(
    name="transport",
    title="Bilinear transport",
    statement="minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ, tr X = 0",
    formula=(
        r"\min_{X \geq 0} \;\; 2 \langle R, X \rangle + \langle X, XR \rangle \quad \mathrm{subject\ to}"
        r" \quad X \mathbf{1} = \rho, \;\; X^{\top} \mathbf{1} = \rho, \;\; \mathrm{tr} \, X = 0"
    ),
    size=lambda problem: problem.n,
    picture="plans",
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
    references=("tuned", "gurobi"),
    reference_seconds={"gurobi": 10.0},
    notes=(
        "cvxpy's convex route and MOSEK cannot take this nonconvex problem. The -lp methods give them its "
        "relaxation, min 2⟨R, X⟩, whose plan is judged like any other.",
    ),
    suites=Path(__file__).parent / "suites",
)
