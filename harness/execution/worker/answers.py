"""Reduces whatever a method returned to plain data, so that none of its objects leaves the worker."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from formulations.core.errors import InputError
from formulations.core.family import Form
from formulations.core.solution import Array, Solution, Stop


def as_solution(returned: Any) -> Solution:
    if not isinstance(returned, Solution):
        return Solution(_numbers("The method returned", returned), stop=None)
    if returned.stop is not None and returned.stop not in get_args(Stop):
        raise InputError(f"Solution.stop is {returned.stop!r}; use one of {', '.join(get_args(Stop))}.")
    return Solution(
        None if returned.x is None else _numbers("Solution.x is", returned.x),
        None if returned.iterations is None else int(returned.iterations),
        stop=returned.stop,
        message=str(returned.message),
        native_status=str(returned.native_status),
        dual=None if returned.dual is None else _numbers("Solution.dual is", returned.dual),
        ray=None if returned.ray is None else _numbers("Solution.ray is", returned.ray),
        bound=_finite(returned.bound),
        build_seconds=_finite(returned.build_seconds),
        solver_seconds=_finite(returned.solver_seconds),
        history={str(name): _numbers("A history is", values) for name, values in returned.history.items()},
        solver_options={str(name): _option(value) for name, value in returned.solver_options.items()},
    )


def _numbers(subject: str, value: Any) -> Array:
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        found = "None" if value is None else f"a {type(value).__name__}"
        found = "complex numbers" if array.dtype.kind == "c" else found
        raise InputError(f"{subject} {found}, where an array of real numbers is needed.")
    return np.array(array, dtype=np.float64, order="C")


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


def _option(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if type(value) in (bool, int, float, str) else str(value)


def from_form(solution: Solution, form: Form) -> Solution:
    """With the problem's multipliers in place of the form's."""

    def mapped(name: str, dual: Array | None) -> Array | None:
        if dual is not None and dual.size != form.size:
            raise InputError(
                f"Its {name} has {dual.size:,} entries, but its form has {form.size:,} multipliers."
            )
        return None if dual is None else form.multipliers(dual.ravel())

    ray = mapped("ray", solution.ray) if solution.stop == "infeasible" else solution.ray
    return replace(solution, dual=mapped("dual", solution.dual), ray=ray)
