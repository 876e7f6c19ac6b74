"""A problem as plain named data, for a method that runs outside Python."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun
from formulations.intersection import linear_sets, objectives, sets
from formulations.intersection.problem import Intersection
from formulations.two_block.callables import Callables
from formulations.two_block.problem import TwoBlock
from formulations.two_block.tape import Tape

_CONE_LETTERS = {SecondOrder: "q", Semidefinite: "s", Exponential: "e", Power: "p"}
_FIELDS: dict[type, tuple[str, ...]] = {
    objectives.LeastSquares: ("H", "g"),
    objectives.Quadratic: ("P", "q", "r"),
    linear_sets.Affine: ("A", "b"),
    linear_sets.Slab: ("A", "l", "u"),
    sets.Box: ("l", "u"),
    sets.Ball: ("radius", "centre"),
    sets.L1Ball: ("radius",),
    sets.Simplex: ("total",),
    sets.SecondOrderCone: (),
    sets.PSDCone: (),
}


def problem_data(problem: Any, keys: Iterable[str]) -> dict[str, Any]:
    """The values of those keys that the problem holds, but never a planted solution.

    A value is a float, a bool, a text, an array of floats or bools, a sparse array, or a list or dict of such
    values. What exists only as Python code raises CannotRun, since without it the problem is another one.
    """
    fields = dataclasses.fields(problem) if dataclasses.is_dataclass(problem) else ()
    planted = {field.name for field in fields if field.metadata.get("planted")}
    replaced = _replacements(problem)
    held = {
        key: replaced[key] if key in replaced else _held(problem, key) for key in keys if key not in planted
    }
    return {key: plain(key, value) for key, value in held.items() if value is not None}


def plain(name: str, value: Any) -> Any:
    """One value in the form that `problem_data` gives. None in a list becomes an empty array."""
    if value is None:
        return np.zeros((0, 0))
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, str):
        return value
    if sparse.issparse(value) and value.dtype.kind in "biuf":
        return value.astype(float, copy=False)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return value if value.dtype.kind == "b" else value.astype(float, copy=False)
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return plain(name, value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(f"{name}.{key}", each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        items = [plain(f"{name}[{i}]", each) for i, each in enumerate(value)]
        return np.array(items) if all(isinstance(each, float | bool) for each in items) else items
    for kind, fields in _FIELDS.items():
        if isinstance(value, kind):
            return plain(name, {"kind": kind.__name__} | {field: getattr(value, field) for field in fields})
    raise CannotRun(
        f"The problem's {name} is a Python object ({type(value).__name__}), which cannot be handed to "
        "another program. Give it as arrays or formulas, or write the method in Python."
    )


def formulas(function: Tape | Callables, names: Sequence[str]) -> list[str] | Callables:
    """A two-block function as text in these variables, which the family's parser and MATLAB both read."""
    if isinstance(function, Callables):
        return function
    text = [f"({value!r})" for value in function.constants.tolist()]
    for node, index, weight in zip(function.leaves, function.variable, function.weight, strict=True):
        text[node] = _scaled(float(weight), names[index])
    for step in reversed(function.steps):
        operands: list[list[str]] = [[] for _ in step.nodes]
        for owner, operand in zip(step.owner, text[step.args], strict=True):
            operands[owner].append(operand)
        for node, own, number, scale in zip(step.nodes, operands, step.number, step.scale, strict=True):
            text[node] = _scaled(float(scale), _operation(step.op, own, float(number)))
    return text[: function.rows]


def _operation(op: str, operands: list[str], number: float) -> str:
    if op == "sum":
        return f"({' + '.join([*operands, repr(number)] if number else operands)})"
    if op == "product":
        return f"({'*'.join(operands)})"
    return f"({operands[0]}^({number!r}))" if op in ("power", "square") else f"{op}({operands[0]})"


def _scaled(factor: float, text: str) -> str:
    return text if factor == 1 else f"({factor!r}*{text})"


def _held(problem: Any, key: str) -> Any:
    return problem.get(key) if isinstance(problem, Mapping) else getattr(problem, key, None)


def _replacements(problem: Any) -> dict[str, Any]:
    """The keys whose attributes are not what another program needs. None leaves one out."""
    if isinstance(problem, Conic):
        # The objective of a maximisation has been negated already.
        form = problem.with_cones
        return {
            "G": form.G,
            "h": form.h,
            "cones": _cone_table(form.cones),
            "maximise": None,
            "quadratic": None,
        }
    if isinstance(problem, Intersection) and any(M is not None for M in (problem.H, problem.P, problem.G)):
        return {"f": None, "sets": None}  # They repeat the arrays.
    replaced: dict[str, Any] = {}
    if isinstance(problem, TwoBlock):
        for number, block in enumerate((problem.first, problem.second), start=1):
            theta = formulas(block.objective, block.names)
            replaced[f"theta{number}"] = theta[0] if isinstance(theta, list) else theta
            replaced[f"g{number}"] = formulas(block.coupling, block.names)
    return replaced


def _cone_table(cones: Sequence[Cone]) -> dict[str, Any]:
    """A letter and a number of rows for each cone, in G's order; and the power cones' exponents, joined."""
    return {
        "kind": "".join(_CONE_LETTERS[type(cone)] * cone.count for cone in cones),
        "size": np.repeat([float(cone.size) for cone in cones], [cone.count for cone in cones] or 0),
        "alpha": np.concatenate([[], *(cone.alpha.ravel() for cone in cones if isinstance(cone, Power))]),
    }
