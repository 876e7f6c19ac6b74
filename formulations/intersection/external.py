"""The outside solvers of intersection problems. Each takes both forms, where it has the cones."""

from formulations.method import Method

_TABLE = (
    ("cvxpy-clarabel", "cvxpy_form:clarabel", "Clarabel through cvxpy", ("cvxpy", "clarabel")),
    ("cvxpy-scs", "cvxpy_form:scs", "SCS through cvxpy", ("cvxpy", "scs")),
    ("cvxpy-mosek", "cvxpy_form:mosek", "MOSEK through cvxpy", ("cvxpy", "mosek")),
    ("cvxpy-gurobi", "cvxpy_form:gurobi", "Gurobi through cvxpy; no PSD cone", ("cvxpy", "gurobipy")),
    ("mosek", "mosek_form:conic", "MOSEK's Optimizer API on the conic form", ("mosek",)),
    ("gurobi", "gurobi_form:quadratic", "Gurobi on the QP or QCP; no PSD cone", ("gurobipy",)),
    ("osqp", "qp_form:osqp", "OSQP, with polishing; quadratic programmes only", ("osqp",)),
    ("clarabel", "qp_form:clarabel", "Clarabel without cvxpy; quadratic programmes only", ("clarabel",)),
    ("piqp", "qp_form:piqp", "PIQP; quadratic programmes only", ("piqp",)),
    ("highs", "qp_form:highs", "HiGHS; quadratic programmes only", ("highspy",)),
    ("slsqp", "scipy_form:slsqp", "SciPy's SLSQP, with norms smoothed; no PSD cone", ("scipy",)),
    (
        "trust-constr",
        "scipy_form:trust_constr",
        "SciPy's trust-constr, with norms smoothed; no PSD cone",
        ("scipy",),
    ),
)

METHODS: tuple[Method, ...] = tuple(
    Method(name, "external", f"formulations.intersection.{function}", summary, requires=requires)
    for name, function, summary, requires in _TABLE
)
