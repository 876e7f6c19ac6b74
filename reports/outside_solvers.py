"""Which outside solvers a row used, whether they are commercial, and how they are cited."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .results import Row


class Solver(NamedTuple):
    title: str
    pattern: str
    """Finds it in a method's name."""
    package: str
    citation: str
    """A key of paper/solvers.bib."""
    commercial: bool = False


SOLVERS = (
    Solver("MOSEK", "mosek", "mosek", "mosek", commercial=True),
    Solver("Gurobi", "gurobi", "gurobipy", "gurobi", commercial=True),
    Solver("COPT", "(?<![a-z])copt(?!e)", "coptpy", "ge2022copt", commercial=True),
    Solver("CVXPY", "cvxpy", "cvxpy", "diamond2016cvxpy"),
    Solver("Clarabel", "clarabel", "clarabel", "goulart2024clarabel"),
    Solver("SCS", r"\bscs\b", "scs", "odonoghue2016scs"),
    Solver("OSQP", "osqp", "osqp", "stellato2020osqp"),
    Solver("PIQP", "piqp", "piqp", "schwan2023piqp"),
    Solver("HiGHS", "highs", "highspy", "huangfu2018highs"),
    Solver("PDLP in OR-Tools", "ortools", "ortools", "applegate2021pdlp"),
    Solver("ECOS", r"\becos\b", "ecos", "domahidi2013ecos"),
    Solver("SciPy", "slsqp|trust-constr", "scipy", "virtanen2020scipy"),
    Solver("Ipopt through CasADi", "ipopt", "casadi", "waechter2006ipopt"),
    Solver("BQPD through Uno", "active-set", "unopy", "fletcher1993bqpd"),
    Solver("scikit-learn", "sklearn", "scikit-learn", "pedregosa2011sklearn"),
    Solver("skglm", "skglm", "skglm", "bertrand2022skglm"),
)
COMMERCIAL = tuple(solver for solver in SOLVERS if solver.commercial)


def used(rows: Iterable[Row]) -> list[Solver]:
    """A user's own method counts as using a commercial solver if it is named after one."""
    names = {(row.solver or row.method, row.role) for row in rows}
    return [
        solver
        for solver in SOLVERS
        if any(
            re.search(solver.pattern, name, re.IGNORECASE) and (role == "external" or solver.commercial)
            for name, role in names
        )
    ]


def commercial_methods(rows: Iterable[Row]) -> list[str]:
    distinct = {(row.method, row.solver): row for row in rows}.values()
    return list(dict.fromkeys(row.method for row in distinct if any(s.commercial for s in used([row]))))
