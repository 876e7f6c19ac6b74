"""The outside solvers that every family made from a cvxpy model has."""

from formulations.outside_methods import outside_method

_SOLVERS = {
    "MOSEK": "mosek",
    "Gurobi": "gurobipy",
    "COPT": "coptpy",
    "Clarabel": "clarabel",
    "SCS": "scs",
    "OSQP": "osqp",
    "HiGHS": "highspy",
}

METHODS = tuple(
    outside_method(
        f"cvxpy-{name.lower()}",
        f"user.cvxpy_form:{name.lower()}",
        f"{name} through cvxpy",
        "cvxpy",
        distribution,
    )
    for name, distribution in _SOLVERS.items()
)
