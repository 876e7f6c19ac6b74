"""The outside solvers of conic programmes. Each is called directly, in its own form."""

from formulations.method import Method
from formulations.outside_methods import WITHOUT_CONE_MULTIPLIERS, outside_method

_TABLE = (
    ("highs", "highs:default", "HiGHS: simplex for an LP, active sets for a QP", "highspy"),
    ("highs-ipm", "highs:interior_point", "HiGHS's interior-point method, IPX; LP only", "highspy"),
    ("highs-pdlp", "highs:pdlp", "HiGHS's first-order method, cuPDLP-C; LP only", "highspy"),
    ("ortools-pdlp", "ortools:pdlp", "OR-Tools' PDLP; LP, or QP with a diagonal P", "ortools"),
    ("piqp", "piqp:solve", "PIQP, a proximal interior-point method; LP and QP", "piqp"),
    ("osqp", "osqp:solve", "OSQP, with polishing; LP and QP", "osqp"),
    ("scs", "scs:solve", "SCS, an operator-splitting method; every cone", "scs"),
    ("clarabel", "clarabel:solve", "Clarabel, an interior-point method; every cone", "clarabel"),
    ("mosek", "mosek:solve", "MOSEK's Optimizer API; every cone", "mosek"),
    ("gurobi", "gurobi:solve", "Gurobi; LP, QP and second-order cones", "gurobipy"),
    ("gurobi-barrier", "gurobi:barrier", "Gurobi's interior-point method; LP only", "gurobipy"),
    ("gurobi-pdhg", "gurobi:pdhg", "Gurobi's first-order method, with no crossover; LP only", "gurobipy"),
    ("copt", "copt:solve", "COPT; every cone but the power cone", "coptpy"),
    ("copt-barrier", "copt:barrier", "COPT's interior-point method; LP only", "coptpy"),
    ("copt-pdhg", "copt:pdhg", "COPT's first-order method, PDLP, with no crossover; LP only", "coptpy"),
)

METHODS: tuple[Method, ...] = tuple(
    outside_method(
        name,
        f"conic.outside.{function}",
        summary,
        distribution,
        strict_options=WITHOUT_CONE_MULTIPLIERS if name == "gurobi" else {},
    )
    for name, function, summary, distribution in _TABLE
)
