"""A user's data, and the cvxpy model that is made from them."""

import inspect
import sys
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Number
from types import FrameType
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.thresholds import SAME_MODEL
from formulations.reference.order import Kind

_UNCHECKED = {"FiniteSet", "OpRelEntrConeQuad", "SvecPSD"}


class ModelProblem:
    """The model function's arguments, as read-only attributes."""

    def __init__(self, function: Callable[..., Any], data: dict[str, Any]) -> None:
        vars(self).update(data, _function=function, _outline=_outlined(function, data))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a problem is read-only")


@dataclass(frozen=True)
class Outline:
    """What a run needs to know of a model, so that it is not built again for each question."""

    shape: tuple[int, ...]
    parts: tuple[tuple[str, tuple[int, ...]], ...]
    """The name and shape of each variable, in the point's order. A scalar's shape is ()."""
    kind: Kind
    maximises: bool
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells the copies of one problem from those of another."""


@dataclass(frozen=True)
class Model:
    """A new cvxpy problem, with its variables in the order of their creation."""

    problem: Any
    variables: list[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the one variable. Several are flattened row by row, and joined."""
        if len(self.variables) == 1:
            return self.variables[0].shape or (1,)
        return (sum(variable.size for variable in self.variables),)


_spare: dict[str, Model] = {}
"""The model that was built last for an outline, by its token, until someone takes it."""


def outline(problem: ModelProblem) -> Outline:
    return vars(problem)["_outline"]


def new_model(problem: ModelProblem) -> Model:
    data = {name: value for name, value in vars(problem).items() if name not in ("_function", "_outline")}
    return _called(vars(problem)["_function"], data)


def unused_model(problem: ModelProblem) -> Model:
    """For work that is not timed, a model that nobody has used is as good as a new one."""
    return _spare.pop(outline(problem).token, None) or new_model(problem)


def _called(function: Callable[..., Any], data: dict[str, Any]) -> Model:
    import cvxpy as cp

    model = function(**data)
    if not isinstance(model, cp.Problem):
        raise InputError(
            f"the model function must return a cvxpy.Problem, but it returns {type(model).__name__}"
        )
    return Model(model, sorted(model.variables(), key=lambda variable: variable.id))


def _outlined(function: Callable[..., Any], data: dict[str, Any]) -> Outline:
    with _watching(function) as frames:
        model = _called(function, data)
    _require_supported(model)
    if not _same_numbers(model, _called(function, data)):
        raise InputError(
            "two calls of the model function give different problems, so each solver and the check would "
            "get their own. If it draws random numbers, seed them inside it, as with "
            "np.random.default_rng(0); or draw them in generate()"
        )
    problem = model.problem
    kind: Kind = (
        "conic" if not problem.is_qp() else "linear" if problem.objective.expr.is_pwl() else "quadratic"
    )
    found = Outline(model.shape, _parts(model.variables, frames), kind, problem.objective.NAME == "maximize")
    _spare.clear()
    _spare[found.token] = model
    return found


def _same_numbers(*models: Model) -> bool:
    first, second = ([*_numbers(model.problem, set())] for model in models)
    return len(first) == len(second) and all(
        a.shape == b.shape and (np.array_equal(a, b) or np.abs(a - b).max() <= SAME_MODEL * np.abs(a).max())
        for a, b in zip(first, second, strict=True)
    )


def _numbers(part: Any, seen: set[int]) -> Iterator[np.ndarray]:
    """All that a part of a model holds: constants, bounds, shapes, indices and exponents."""
    import cvxpy as cp

    inner: Any = ()
    if isinstance(part, np.ndarray | Number) and (array := np.asarray(part)).dtype.kind in "biufc":
        yield np.nan_to_num(array * 1.0, posinf=0, neginf=0)
    elif sparse.issparse(part):
        inner = part.tocoo().data, *part.tocoo().coords
    elif isinstance(part, list | tuple | slice):
        inner = (part.start, part.stop, part.step) if isinstance(part, slice) else part
    elif isinstance(part, cp.Problem):
        inner = part.objective.args, [constraint.args for constraint in part.constraints]
    elif isinstance(part, cp.Expression) and id(part) not in seen:
        seen.add(id(part))
        if isinstance(part, cp.Variable):
            inner = part.shape, part.bounds
        else:
            inner = (
                (part.args, part.get_data())
                if isinstance(part, cp.atoms.atom.Atom)
                else part.args or [part.value]
            )
    for each in inner:
        yield from _numbers(each, seen)


def _parts(variables: list[Any], frames: list[FrameType]) -> tuple[tuple[str, tuple[int, ...]], ...]:
    """The name is the one given to cvxpy, or else the one that the variable has in the model function, or
    else its position, as in `variable 2`. Variables that would share a name go by their positions too.
    """
    local_names: dict[int, str] = {}
    for name, value in frames[0].f_locals.items() if frames else ():
        local_names.setdefault(id(value), name)
    names = [_given_name(variable) or local_names.get(id(variable)) for variable in variables]
    uses = Counter(names)
    return tuple(
        (name if name and uses[name] == 1 else f"variable {position}", tuple(variable.shape))
        for position, (name, variable) in enumerate(zip(names, variables, strict=True), start=1)
    )


def _given_name(variable: Any) -> str | None:
    name: str = variable.name()
    return None if name == f"var{variable.id}" else name  # cvxpy's default


@contextmanager
def _watching(function: Callable[..., Any]) -> Iterator[list[FrameType]]:
    """Collect the frame of the function's first call, which keeps its local variables after it returns."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    frames: list[FrameType] = []

    def watch(frame: FrameType, event: str, argument: object) -> None:
        if frame.f_code is code:
            frames.append(frame)
            sys.setprofile(None)

    if sys.getprofile() is not None:  # A running profiler could not be put back.
        yield frames
        return
    sys.setprofile(watch)
    try:
        yield frames
    finally:
        sys.setprofile(None)


def _require_supported(model: Model) -> None:
    if not model.variables:
        raise InputError("the model has no variable")
    if model.problem.is_mixed_integer() or any(variable.is_complex() for variable in model.variables):
        raise InputError("the model has integer or complex variables; only real, continuous ones are checked")
    if not model.problem.is_dcp():
        raise InputError(
            "the model breaks cvxpy's DCP rules; write a Family with a check of your own instead"
        )
    for kind in {type(constraint).__name__ for constraint in model.problem.constraints} & _UNCHECKED:
        raise InputError(f"the model has a constraint of the kind {kind}, which cannot be checked")
    if any(parameter.value is None for parameter in model.problem.parameters()):
        raise InputError("the model has a cvxpy.Parameter with no value")


def frozen(name: str, value: Any) -> Any:
    """Arrays become read-only float64."""
    if sparse.issparse(value):
        return validation.matrix(name, value)
    if isinstance(value, float):
        return validation.scalar(name, value)
    if not isinstance(value, list | tuple) and not hasattr(value, "shape"):
        return value
    array = validation.array(name, value, allow_infinite=True)
    return array.item() if array.ndim == 0 else array
