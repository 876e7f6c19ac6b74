"""The outside solvers of intersection problems. Each takes both forms, where it has the cones."""

from formulations.backends._run import USUAL_ITERATIONS
from formulations.method import Method
from formulations.outside_methods import WITHOUT_CONE_MULTIPLIERS, outside_method

_TABLE = (
    ("cvxpy-clarabel", "cvxpy_form:clarabel", "Clarabel through cvxpy", ("cvxpy", "clarabel")),
    ("cvxpy-scs", "cvxpy_form:scs", "SCS through cvxpy", ("cvxpy", "scs")),
    ("cvxpy-mosek", "cvxpy_form:mosek", "MOSEK through cvxpy", ("cvxpy", "mosek")),
    ("cvxpy-gurobi", "cvxpy_form:gurobi", "Gurobi through cvxpy; no PSD cone", ("cvxpy", "gurobipy")),
    ("cvxpy-copt", "cvxpy_form:copt", "COPT through cvxpy", ("cvxpy", "coptpy")),
    ("mosek", "direct:mosek", "MOSEK's Optimizer API on the conic form", ("mosek",)),
    ("gurobi", "direct:gurobi", "Gurobi on the QP or QCP; no PSD cone", ("gurobipy",)),
    ("copt", "direct:copt", "COPT on the conic form", ("coptpy",)),
    ("osqp", "direct:osqp", "OSQP, with polishing; quadratic programmes only", ("osqp",)),
    ("clarabel", "direct:clarabel", "Clarabel without cvxpy", ("clarabel",)),
    ("scs", "direct:scs", "SCS without cvxpy", ("scs",)),
    ("piqp", "direct:piqp", "PIQP; quadratic programmes only", ("piqp",)),
    ("highs", "direct:highs", "HiGHS; quadratic programmes only", ("highspy",)),
    ("slsqp", "scipy_form:slsqp", "SciPy's SLSQP, with norms smoothed; no PSD cone", ("scipy",)),
    (
        "trust-constr",
        "scipy_form:trust_constr",
        "SciPy's trust-constr, with norms smoothed; no PSD cone",
        ("scipy",),
    ),
)

# As through cvxpy.
_OPTIONS = {name: {"max_iterations": USUAL_ITERATIONS} for name in ("osqp", "scs")}

METHODS: tuple[Method, ...] = tuple(
    outside_method(
        name,
        f"intersection.{function}",
        summary,
        *requires,
        options=_OPTIONS.get(name, {}),
        strict_options=WITHOUT_CONE_MULTIPLIERS if name == "gurobi" else {},
    )
    for name, function, summary, requires in _TABLE
)
