"""Two-block problems as the harness sees them."""

from pathlib import Path

from formulations.core.family import Family
from formulations.two_block.check import check, score
from formulations.two_block.generator import generate
from formulations.two_block.problem import TwoBlock

FAMILY = Family(
    name="two-block",
    title="Two blocks with a nonlinear coupling",
    statement="minimise θ₁(x) + θ₂(z) subject to g₁(x) + g₂(z) = b, with x and z in boxes",
    formula=(
        r"\min_{x \in X, \; z \in Z} \;\; \theta_1(x) + \theta_2(z) \quad \mathrm{subject\ to} \quad"
        r" g_1(x) + g_2(z) = b"
    ),
    keys={
        "x": "the names of the first block's variables",
        "z": "the names of the second block's variables",
        "theta1": "the formula θ₁(x)",
        "theta2": "the formula θ₂(z)",
        "g1": "p formulas in x, one for each constraint",
        "g2": "p formulas in z, one for each constraint",
        "b": "p right-hand sides",
        "multiplier": "p starting multipliers; 0 by default",
        "start": "a table of starting values by name; 0 by default, and moved into the bounds",
        "bounds": "a table of [lower, upper] by name; none by default",
    },
    layouts=(("x", "z", "theta1", "theta2", "g1", "g2", "b"),),
    build=TwoBlock.from_data,
    generate=generate,
    describe=lambda problem: f"n = {problem.first.size} + {problem.second.size}, p = {len(problem.b)}",
    shapes=lambda problem: [problem.start.shape],
    check=check,
    score=score,
    columns={"multiplier": "y"},
    references=("gurobi",),
    reference_seconds={"gurobi": 5.0},
    notes=("cvxpy and MOSEK are absent: a nonlinear equality makes the problem nonconvex.",),
    suites=Path(__file__).parent / "suites",
)
