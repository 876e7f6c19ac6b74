"""A family from a model function."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from formulations.core.errors import InputError
from formulations.core.evidence import Pair, Ray
from formulations.core.family import Assessment, Family, Verifier
from formulations.core.method import Method
from formulations.core.solution import Array
from formulations.core.validation import shape_text
from formulations.outside.catalogue import through_cvxpy
from formulations.reference.order import reference_solvers
from formulations.user.problem import ModelProblem, frozen, outline

METHODS = through_cvxpy("user.cvxpy_form", "MOSEK", "Gurobi", "COPT", "Clarabel", "SCS", "OSQP", "HiGHS")
"""The outside solvers that every such family has."""


@dataclass(frozen=True)
class ModelBuilder:
    function: Callable[..., Any]

    def __call__(self, **data: Any) -> ModelProblem:
        parameters = inspect.signature(self.function).parameters
        values = {name: data.get(name, parameter.default) for name, parameter in parameters.items()}
        for name in (name for name, value in values.items() if value is inspect.Parameter.empty):
            raise InputError(f"{name} is missing: give --data {name}=FILE or --set {name}=VALUE")
        return ModelProblem(self.function, {name: frozen(name, value) for name, value in values.items()})


def cvxpy_family(
    model: Callable[..., Any],
    *,
    name: str | None = None,
    generate: Callable[..., dict[str, Any]] | None = None,
    methods: Mapping[str, Callable[..., Any]] | None = None,
) -> Family[ModelProblem]:
    """Make a family from a cvxpy model. The check, the reference and the cvxpy solvers come with it.

    Parameters
    ----------
    model : callable
        `model(**data)` returns a convex `cvxpy.Problem` with real, continuous variables. Its parameters are
        the family's data keys, and the attributes of the problem that a method receives. The first line of
        its docstring states the problem in reports.
    name : str, optional
        The family's name. The default is the name of `model`.
    generate : callable, optional
        `generate(**parameters)` returns a dict of data for `model`, for runs without a data file. Each of
        its parameters needs a default.
    methods : mapping of str to callable, optional
        Your own methods for this family, by name.

    Returns
    -------
    Family
        The value for the `family` argument of `compare`.
    """
    parameters = inspect.signature(model).parameters.values()
    return Family(
        name=name or model.__name__,
        statement=(inspect.getdoc(model) or "a cvxpy model").splitlines()[0],
        keys={
            p.name: "required" if p.default is p.empty else f"by default {p.default!r}" for p in parameters
        },
        wants_vectors=True,
        build=ModelBuilder(model),
        generate=generate,
        describe=_describe,
        shapes=lambda problem: [outline(problem).shape],
        parts=lambda problem: list(outline(problem).parts),
        check=_check,
        verifier=Verifier(solvers=_reference_solvers, pair=_pair, ray=_proves),
        methods=methods or {},
    )


def _checks() -> Any:
    return import_module("formulations.user.check")  # It imports cvxpy, which takes a second.


def _check(problem: ModelProblem, x: Array, dual: Array | None, reference: Array | None = None) -> Assessment:
    return _checks().check(problem, x, reference)


def _pair(problem: ModelProblem, x: Array, dual: Array, within: float) -> Pair | None:
    return _checks().pair(problem, x, dual, within)


def _proves(problem: ModelProblem, claim: str, ray: Array, x: Array | None) -> Ray | None:
    return _checks().proves(problem, claim, ray)


def _reference_solvers(problem: ModelProblem) -> list[Method]:
    model = outline(problem)
    return reference_solvers("formulations.user.conic_form:search", model.kind, math.prod(model.shape))


def _describe(problem: ModelProblem) -> str:
    model = outline(problem)
    point = f"the point is {shape_text(model.shape)}"
    if len(model.parts) > 1:
        point += ": " + ", then ".join(_part(name, shape) for name, shape in model.parts)
    return point + "; it maximises, so objectives are negated" * model.maximises


def _part(name: str, shape: tuple[int, ...]) -> str:
    return f"{name} ({'×'.join(map(str, shape)) or 1}{', row by row' * (len(shape) > 1)})"
