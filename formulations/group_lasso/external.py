"""The outside solvers of group LASSO. Equation numbers are those of Sha (2024)."""

from formulations.method import Method


def _external(name: str, function: str, summary: str, *requires: str, compile: str | None = None) -> Method:
    package = "formulations.group_lasso"
    return Method(
        name,
        "external",
        f"{package}.{function}",
        summary,
        requires=requires,
        compile=compile and f"{package}.{compile}",
    )


METHODS: tuple[Method, ...] = (
    _external("cvxpy-mosek", "cvxpy_form:mosek", "MOSEK through cvxpy", "cvxpy", "mosek"),
    _external("cvxpy-gurobi", "cvxpy_form:gurobi", "Gurobi through cvxpy", "cvxpy", "gurobipy"),
    _external("cvxpy-clarabel", "cvxpy_form:clarabel", "Clarabel through cvxpy", "cvxpy", "clarabel"),
    _external("cvxpy-scs", "cvxpy_form:scs", "SCS through cvxpy", "cvxpy", "scs"),
    _external("mosek", "mosek_form:socp", "MOSEK's Optimizer API on the SOCP", "mosek"),
    _external("gurobi", "gurobi_form:residual", "Gurobi on the QCQP with a residual variable", "gurobipy"),
    _external("gurobi-epigraph", "gurobi_form:epigraph", "Gurobi on the QCQP with ‖Ax − b‖² ≤ t", "gurobipy"),
    _external("gurobi-gram", "gurobi_form:gram", "Gurobi on the QCQP with AᵀA in the objective", "gurobipy"),
    _external("sklearn", "peers:sklearn", "scikit-learn's coordinate descent", "scikit-learn"),
    _external("sklearn-path", "peers:sklearn_path", "scikit-learn, warm-started down a path", "scikit-learn"),
    _external(
        "skglm",
        "peers:skglm",
        "skglm's working sets and Anderson steps",
        "skglm",
        compile="peers:compile_skglm",
    ),
)
