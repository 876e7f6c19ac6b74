"""The outside solvers of two-block problems. Each sees one problem in all of the variables."""

from dataclasses import replace

from formulations.method import Method
from formulations.outside_methods import outside_method


def _method(name: str, function: str, summary: str, requires: str) -> Method:
    return outside_method(name, f"two_block.{function}", summary, requires)


METHODS: tuple[Method, ...] = (
    _method("slsqp", "scipy_form:slsqp", "SciPy's SLSQP, with exact gradients", "scipy"),
    _method("trust-constr", "scipy_form:trust_constr", "SciPy's trust-constr, with exact Hessians", "scipy"),
    _method("ipopt", "ipopt_form:ipopt", "Ipopt's interior-point method, with exact Hessians", "casadi"),
    # A loose gap would still give a stationary point, so the gap is simply the run's tolerance.
    replace(
        _method(
            "gurobi",
            "gurobi_form:gurobi",
            "Gurobi's global search, with its point refined by Newton steps",
            "gurobipy",
        ),
        search=False,
        proves_bound=True,
    ),
)
