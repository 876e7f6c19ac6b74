"""Reduces whatever a method returned to plain data, so that none of its objects leaves the worker."""

from collections.abc import Mapping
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
        counts=as_counts(returned.counts),
    )


def as_counts(given: Any) -> dict[str, float]:
    """A count of None is left out, as one that is not known."""
    if not isinstance(given, Mapping):
        raise InputError(f'counts is a {type(given).__name__}; write a dict, such as {{"matvecs": 12}}.')
    counts: dict[str, float] = {}
    for name, value in ((name, value) for name, value in given.items() if value is not None):
        if not isinstance(name, str) or name in ("", "seconds", "iterations"):
            raise InputError(f"{name!r} cannot name a count; iterations go into Solution(x, iterations).")
        count = _numbers(f"The count {name} is", value)
        if count.size != 1 or not 0 <= count.item() < np.inf:
            raise InputError(f"The count {name} must be one finite number of at least 0.")
        counts[name] = int(count.item()) if count.item().is_integer() else count.item()
    return counts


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
    dual, ray = solution.dual, solution.ray
    if ray is not None and solution.stop == "infeasible":
        ray = problems_multipliers(ray, form, "ray")
    return replace(solution, dual=None if dual is None else problems_multipliers(dual, form), ray=ray)


def problems_multipliers(dual: Array, form: Form, name: str = "dual") -> Array:
    if dual.size != form.size:
        raise InputError(f"Its {name} has {dual.size:,} entries, but its form has {form.size:,} multipliers.")
    return form.multipliers(dual.ravel())
