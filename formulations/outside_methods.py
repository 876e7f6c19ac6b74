"""Describes the outside solvers to the harness, without importing any."""

from typing import Any

from formulations.method import Method

_DEFAULT_TOLERANCES = {
    "cvxpy-scs": 1e-5,
    "cvxpy-osqp": 1e-5,
    "mosek": 1e-8,
    "gurobi": 1e-6,
    "copt": 1e-6,
    "clarabel": 1e-8,
    "scs": 1e-4,
    "osqp": 1e-3,
    "piqp": 1e-8,
    "highs": 1e-7,
    "ortools": 1e-6,
    "slsqp": 1e-6,
    "trust-constr": 1e-8,
    "ipopt": 1e-8,
    "active-set": 1e-8,
    "sklearn": 1e-4,
    "skglm": 1e-4,
}
"""The main tolerance that each solver ships with, by a part of its methods' names. cvxpy changes two,
which stand first because the first match counts."""
WITHOUT_CONE_MULTIPLIERS = {"QCPDual": 0}
"""They cost Gurobi a further factorisation."""


def outside_method(name: str, function: str, summary: str, *requires: str, **fields: Any) -> Method:
    """`function` is named from within `formulations`."""
    default = next((tol for solver, tol in _DEFAULT_TOLERANCES.items() if solver in name), None)
    function = f"formulations.{function}"
    return Method(name, "external", function, summary, requires=requires, default_tol=default, **fields)
