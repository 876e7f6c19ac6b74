"""The outside solvers of group LASSO. Equation numbers are those of Sha (2024)."""

from dataclasses import replace

from formulations.core.method import Method
from formulations.outside.catalogue import outside_method, through_cvxpy

PEER_LAYOUT = "F writable int32"
"""What scikit-learn and skglm would otherwise convert their data to."""


def _external(name: str, function: str, summary: str, *requires: str) -> Method:
    return outside_method(name, f"group_lasso.{function}", summary, *requires)


def _peer(name: str, function: str, summary: str, requires: str, warm_up: str) -> Method:
    method = _external(name, f"peers:{function}", summary, requires)
    return replace(method, layout=PEER_LAYOUT, setup=f"formulations.group_lasso.peers:{warm_up}")


METHODS: tuple[Method, ...] = (
    *through_cvxpy("group_lasso.cvxpy_form", "MOSEK", "Gurobi", "COPT", "Clarabel", "SCS"),
    _external("mosek", "mosek_form:socp", "MOSEK's Optimizer API on the SOCP", "mosek"),
    _external("gurobi", "gurobi_form:residual", "Gurobi on the QCQP with a residual variable", "gurobipy"),
    _external("gurobi-epigraph", "gurobi_form:epigraph", "Gurobi on the QCQP with ‖Ax − b‖² ≤ t", "gurobipy"),
    _external("gurobi-gram", "gurobi_form:gram", "Gurobi on the QCQP with AᵀA in the objective", "gurobipy"),
    _external("copt", "copt_form:socp", "COPT on the SOCP, with a residual variable or with AᵀA", "coptpy"),
    _peer("sklearn", "sklearn", "scikit-learn's coordinate descent", "scikit-learn", "warm_up_sklearn"),
    _peer(
        "sklearn-path",
        "sklearn_path",
        "scikit-learn, warm-started down a path",
        "scikit-learn",
        "warm_up_sklearn",
    ),
    _peer("skglm", "skglm", "skglm's working sets and Anderson steps", "skglm", "compile_skglm"),
)
