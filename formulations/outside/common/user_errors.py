"""Recognises a solver's refusal in an exception from a user's method.

A solver's module here is imported only if the user's code has imported that solver.
"""

import re
import sys
from collections.abc import Iterator
from dis import opmap
from importlib import import_module
from traceback import walk_tb
from typing import Any

from formulations.core.errors import CannotRun

_BACK_ENDS = {
    "mosek": ("Error", "mosek.licence"),
    "gurobipy": ("GurobiError", "gurobi"),
    "coptpy": ("CoptError", "copt"),
}
"""By the solver's module: its class of errors, and our module that has `refusal(error)`."""
_SOLVERS = {
    "MOSEK": "mosek",
    "GUROBI": "gurobipy",
    "COPT": "coptpy",
    "CPLEX": "cplex",
    "XPRESS": "xpress",
    "CLARABEL": "clarabel",
    "CVXOPT": "cvxopt",
    "GLPK": "cvxopt",
    "ECOS": "ecos",
    "HIGHS": "highspy",
    "OSQP": "osqp",
    "PIQP": "piqp",
    "PROXQP": "proxsuite",
    "GLOP": "ortools",
    "PDLP": "ortools",
    "SCIP": "pyscipopt",
    "SCS": "scs",
}
"""cvxpy's names, each with its module, which pip knows by the same name."""
_MODULES = {*_SOLVERS.values(), "cvxpy", "casadi"}


def as_refusal(error: BaseException) -> CannotRun | None:
    """What our own methods would have raised in its place; None if the failure is the method's own."""
    for each in _chain(error):
        if found := _missing(each) or _from_solver(each) or _hidden_by_cvxpy(each):
            return found
    return None


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """The exception, and those that it was raised in place of."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (error.__context__ if _replaces_context(error) else None)


def _replaces_context(error: BaseException) -> bool:
    """Whether the handler of the earlier exception raised this one itself, or exited.

    If it went on to another way of solving, and that failed, the failure is the method's own.
    """
    last, caught = error.__traceback__, error.__context__ and error.__context__.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if isinstance(error, SystemExit):
        return True
    if not (last and caught and last.tb_frame is caught.tb_frame):
        return False
    return last.tb_frame.f_code.co_code[last.tb_lasti] == opmap["RAISE_VARARGS"]


def _missing(error: BaseException) -> CannotRun | None:
    if isinstance(error, ModuleNotFoundError) and error.name in _MODULES:
        return CannotRun(f"{error.name} is not installed. Run: pip install {error.name}")
    if _is_cvxpys(error) and (found := re.match(r"The solver (\w+) is not installed", str(error))):
        if module := _SOLVERS.get(found[1]):
            return CannotRun(f"cvxpy cannot import {found[1]}. Run: pip install {module}")
        return CannotRun(f"cvxpy has no solver {found[1]} here. Check the name, and install its package.")
    return None


def _from_solver(error: BaseException) -> CannotRun | None:
    for module, (kind, _) in _BACK_ENDS.items():
        if _is_instance(error, module, kind):
            return _back_end(module).refusal(error)
    return None


def _hidden_by_cvxpy(error: BaseException) -> CannotRun | None:
    """cvxpy drops what Gurobi and COPT raise in a solve, but its frames still hold the solver's model."""
    frames = walk_tb(error.__traceback__) if _is_cvxpys(error) else ()
    for frame, _ in frames:
        answer = frame.f_locals.get("solution")
        model = answer.get("model") if isinstance(answer, dict) else None
        for module in ("gurobipy", "coptpy"):
            if _is_instance(model, module, "Model"):
                try:
                    _back_end(module).start_again(model)
                except Exception as dropped:
                    return _from_solver(dropped)
    return None


def _is_cvxpys(error: BaseException) -> bool:
    return _is_instance(error, "cvxpy.error", "SolverError")


def _is_instance(value: object, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _back_end(module: str) -> Any:
    return import_module(f"formulations.outside.{_BACK_ENDS[module][1]}")
