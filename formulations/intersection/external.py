"""The outside solvers of intersection problems. Each takes both forms, where it has the cones."""

from formulations.outside.catalogue import WITHOUT_CONE_MULTIPLIERS, outside_method, through_cvxpy
from formulations.outside.common.run import USUAL_ITERATIONS

_TABLE = (
    ("mosek", "direct:mosek", "MOSEK's Optimizer API on the conic form", "mosek"),
    ("gurobi", "direct:gurobi", "Gurobi on the QP or QCP; no PSD cone", "gurobipy"),
    ("copt", "direct:copt", "COPT on the conic form", "coptpy"),
    ("osqp", "direct:osqp", "OSQP, with polishing; quadratic programmes only", "osqp"),
    ("clarabel", "direct:clarabel", "Clarabel without cvxpy", "clarabel"),
    ("scs", "direct:scs", "SCS without cvxpy", "scs"),
    ("piqp", "direct:piqp", "PIQP; quadratic programmes only", "piqp"),
    ("highs", "direct:highs", "HiGHS; quadratic programmes only", "highspy"),
    ("slsqp", "scipy_form:slsqp", "SciPy's SLSQP, with norms smoothed; no PSD cone", "scipy"),
    ("trust-constr", "scipy_form:trust_constr", "SciPy's trust-constr, smoothed; no PSD cone", "scipy"),
)

# As through cvxpy.
_OPTIONS = {name: {"max_iterations": USUAL_ITERATIONS} for name in ("osqp", "scs")}

METHODS = through_cvxpy("intersection.cvxpy_form", "Clarabel", "SCS", "MOSEK", "Gurobi", "COPT") + tuple(
    outside_method(
        name,
        f"intersection.{function}",
        summary,
        requires,
        options=_OPTIONS.get(name, {}),
        strict_options=WITHOUT_CONE_MULTIPLIERS.get(name, {}),
    )
    for name, function, summary, requires in _TABLE
)
