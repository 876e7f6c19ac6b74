"""The outside solvers of two-block problems. Each sees one problem in all of the variables."""

from formulations.core.method import Method
from formulations.outside.catalogue import outside_method

_TABLE = (
    ("slsqp", "scipy_form:slsqp", "SciPy's SLSQP, with exact gradients", "scipy"),
    ("trust-constr", "scipy_form:trust_constr", "SciPy's trust-constr, with exact Hessians", "scipy"),
    ("ipopt", "ipopt_form:ipopt", "Ipopt's interior-point method, with exact Hessians", "casadi"),
)
_GLOBAL = "Gurobi's global search, with its point refined by Newton steps"

METHODS: tuple[Method, ...] = (
    *(outside_method(name, f"two_block.{function}", *rest) for name, function, *rest in _TABLE),
    # A loose gap would still give a stationary point, so the gap is simply the run's tolerance.
    outside_method(
        "gurobi", "two_block.gurobi_form:gurobi", _GLOBAL, "gurobipy", search=False, proves_bound=True
    ),
)
