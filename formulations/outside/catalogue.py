"""The one place where the outside solvers are registered. Naming them imports none."""

from typing import Any

from formulations.core.method import Method

_CONIC = (
    ("highs", "highs:solve", "highspy", 1e-7, "HiGHS: simplex for an LP, active sets for a QP"),
    ("highs-ipm", "highs:interior_point", "highspy", 1e-7, "HiGHS's interior-point method, IPX; LP only"),
    ("highs-pdlp", "highs:pdlp", "highspy", 1e-7, "HiGHS's first-order method, cuPDLP-C; LP only"),
    ("ortools-pdlp", "ortools:pdlp", "ortools", 1e-6, "OR-Tools' PDLP; LP, or QP with a diagonal P"),
    ("piqp", "piqp:solve", "piqp", 1e-8, "PIQP, a proximal interior-point method; LP and QP"),
    ("osqp", "osqp:solve", "osqp", 1e-3, "OSQP, with polishing; LP and QP"),
    ("scs", "scs:solve", "scs", 1e-4, "SCS, an operator-splitting method; every cone"),
    ("clarabel", "clarabel:solve", "clarabel", 1e-8, "Clarabel, an interior-point method; every cone"),
    ("mosek", "mosek.conic:solve", "mosek", 1e-8, "MOSEK's Optimizer API; every cone"),
    ("gurobi", "gurobi.conic:solve", "gurobipy", 1e-6, "Gurobi; LP, QP and second-order cones"),
    ("gurobi-barrier", "gurobi.conic:barrier", "gurobipy", 1e-6, "Gurobi's interior-point method; LP only"),
    ("gurobi-pdhg", "gurobi.conic:pdhg", "gurobipy", 1e-6, "Gurobi's PDHG, with no crossover; LP only"),
    ("copt", "copt.conic:solve", "coptpy", 1e-6, "COPT; every cone but the power cone"),
    ("copt-barrier", "copt.conic:barrier", "coptpy", 1e-6, "COPT's interior-point method; LP only"),
    ("copt-pdhg", "copt.conic:pdhg", "coptpy", 1e-6, "COPT's PDLP, with no crossover; LP only"),
)
"""A method's name, its function here, the distribution, the tolerance that this ships with, and a summary."""
LICENSED = ("mosek", "gurobipy", "coptpy")
"""The distributions that need a licence. Their modules have `start()` and `release()`."""
MODULES = {name: function.partition(":")[0].partition(".")[0] for _, function, name, _, _ in _CONIC}
"""The file or folder of each distribution. Any other has the distribution's own name."""
DISTRIBUTIONS = {module: name for name, module in MODULES.items()}
_DEFAULTS = {name: tol for _, _, name, tol, _ in _CONIC}
_DEFAULTS |= {"scipy": 1e-6, "casadi": 1e-8, "scikit-learn": 1e-4, "skglm": 1e-4}
_OTHER_DEFAULTS = {"cvxpy-scs": 1e-5, "cvxpy-osqp": 1e-5, "trust-constr": 1e-8, "trust-constr-xy": 1e-8}
"""The methods whose default tolerance is not their solver's."""
WITHOUT_CONE_MULTIPLIERS = {"gurobi": {"QCPDual": 0}}
"""Options by method, for the strict criterion. The multipliers cost Gurobi a further factorisation."""


def outside_method(name: str, function: str, summary: str, *requires: str, **fields: Any) -> Method:
    """`function` is named from within `formulations`. The last distribution is the solver itself."""
    tol, function = _OTHER_DEFAULTS.get(name, _DEFAULTS[requires[-1]]), f"formulations.{function}"
    return Method(name, "external", function, summary, requires=requires, default_tol=tol, **fields)


def through_cvxpy(module: str, *solvers: str) -> tuple[Method, ...]:
    """`module` has a method for each of these solvers, under its name in lower case."""
    return tuple(
        outside_method(
            f"cvxpy-{name}", f"{module}:{name}", f"{title} through cvxpy", "cvxpy", DISTRIBUTIONS[name]
        )
        for title, name in zip(solvers, map(str.lower, solvers), strict=True)
    )


CONIC_METHODS = {
    name: outside_method(
        name, f"outside.{function}", summary, package, strict_options=WITHOUT_CONE_MULTIPLIERS.get(name, {})
    )
    for name, function, package, _, summary in _CONIC
}
