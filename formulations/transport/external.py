"""The outside solvers of bilinear transport. Those named -xy take two plans, and those named -lp relax."""

from dataclasses import replace

from formulations.core.method import Method
from formulations.outside.catalogue import outside_method


def _local(name: str, function: str, summary: str, *requires: str) -> Method:
    return outside_method(name, f"transport.{function}", summary, *requires)


def _global(name: str, function: str, summary: str) -> Method:
    """A loose gap would still give a stationary plan, so the gap is simply the run's tolerance."""
    return replace(_local(name, function, summary, "gurobipy"), search=False, proves_bound=True)


def _relaxed(name: str, function: str, solver: str, *requires: str) -> Method:
    """No tolerance makes up for the missing term, so none is searched for."""
    summary = f"{solver} on the LP relaxation only: it cannot take the nonconvex form"
    return replace(_local(name, function, summary, *requires), search=False)


METHODS: tuple[Method, ...] = (
    _local("slsqp", "scipy_form:slsqp", "SciPy's SLSQP on the Kronecker QP", "scipy"),
    _local("slsqp-xy", "scipy_form:slsqp_xy", "SciPy's SLSQP on the two-plan QP", "scipy"),
    _local("trust-constr", "scipy_form:trust_constr", "SciPy's trust-constr on the Kronecker QP", "scipy"),
    _local(
        "trust-constr-xy", "scipy_form:trust_constr_xy", "SciPy's trust-constr on the two-plan QP", "scipy"
    ),
    _local("ipopt", "ipopt_form:ipopt", "Ipopt's interior-point method on the Kronecker QP", "casadi"),
    _local(
        "active-set",
        "ipopt_form:active_set",
        "BQPD's active-set method, through Uno, on the Kronecker QP",
        "casadi",
    ),
    _global("gurobi", "gurobi_form:one_plan", "Gurobi's global search on the Kronecker QP"),
    _global("gurobi-xy", "gurobi_form:two_plans", "Gurobi's global search on the two-plan QP"),
    _relaxed("mosek-lp", "mosek_form:linear", "MOSEK's Optimizer API", "mosek"),
    _relaxed("cvxpy-mosek-lp", "cvxpy_form:mosek", "MOSEK through cvxpy", "cvxpy", "mosek"),
    _relaxed("cvxpy-clarabel-lp", "cvxpy_form:clarabel", "Clarabel through cvxpy", "cvxpy", "clarabel"),
)
