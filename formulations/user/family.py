"""A family from a model function."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from formulations.errors import InputError
from formulations.family import Assessment, Family
from formulations.solution import Array
from formulations.user.problem import ModelProblem, frozen, new_model, require_supported
from formulations.validation import shape_text


@dataclass(frozen=True)
class ModelBuilder:
    function: Callable[..., Any]

    def __call__(self, **data: Any) -> ModelProblem:
        parameters = inspect.signature(self.function).parameters
        values = {name: data.get(name, parameter.default) for name, parameter in parameters.items()}
        for name in (name for name, value in values.items() if value is inspect.Parameter.empty):
            raise InputError(f"{name} is missing: give --data {name}=FILE or --set {name}=VALUE")
        problem = ModelProblem(self.function, {name: frozen(name, value) for name, value in values.items()})
        require_supported(new_model(problem))
        return problem


def cvxpy_family(
    model: Callable[..., Any],
    *,
    name: str | None = None,
    generate: Callable[..., dict[str, Any]] | None = None,
    methods: Mapping[str, Callable[..., Any]] | None = None,
) -> Family[ModelProblem]:
    """The family of `model(**data) -> cvxpy.Problem`, with its check, reference and cvxpy solvers.

    The model's parameters are the data keys. `generate` returns data, for runs without a file.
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
        shapes=lambda problem: [new_model(problem).shape],
        check=_check,
        references=("cvxpy-clarabel", "cvxpy-mosek", "cvxpy-scs"),
        methods=methods or {},
    )


def _check(problem: ModelProblem, x: Array, dual: Array | None) -> Assessment:
    from formulations.user.check import check  # It imports cvxpy, which takes a second.

    return check(problem, x, dual)


def _describe(problem: ModelProblem) -> str:
    model = new_model(problem)
    negated = (
        "; it maximises, so objectives are negated" if model.problem.objective.NAME == "maximize" else ""
    )
    return f"the point is {shape_text(model.shape)}{negated}"
