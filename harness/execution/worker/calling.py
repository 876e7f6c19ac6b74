"""Calls a user's Python function in its own convention."""

import copy
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from formulations.core.errors import InputError
from formulations.core.method import CONTROLS
from harness.plugins.conventions import Argument, Conventions, Parameter


class Caller:
    """Without `conventions`, the function takes the problem."""

    def __init__(self, function: Callable[..., Any], conventions: Conventions | None) -> None:
        self._function, self._conventions = function, conventions or Conventions((), ())
        everything = inspect.signature(function).parameters.values()
        self._parameters = [p for p in everything if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        self._takes_any_keyword = any(p.kind == p.VAR_KEYWORD for p in everything)

    @property
    def names(self) -> frozenset[str]:
        """Of the controls and options that it names."""
        return frozenset(parameter.name for parameter in self._parameters)

    @property
    def takes_data(self) -> bool:
        return any(kind == "data" for kind, _ in self._arguments({}))

    def takes(self, option: str, given: Mapping[str, Any]) -> bool:
        arguments = self._arguments(given)
        return self._takes_any_keyword or any(
            kind == "options" or (kind, name) == ("named", option) for kind, name in arguments
        )

    def bind(self, problem: Any, given: Mapping[str, Any]) -> Callable[[], Any]:
        """The call, with all of its arguments in place, so that the clock sees nothing else."""
        arguments = self._arguments(given)
        if not any(kind == "data" for kind, _ in arguments):
            return partial(self._function, problem, **given)
        named = {name for kind, name in arguments if kind == "named"}
        rest = {name: value for name, value in given.items() if name not in named}
        positional, keywords = [], {} if any(kind == "options" for kind, _ in arguments) else rest
        for parameter, (kind, name) in zip(self._parameters, arguments, strict=True):
            value = given.get(name, parameter.default)
            if kind == "options":
                value = _options(parameter, rest, self._function)
            elif kind == "data":
                value = getattr(problem, name, parameter.default)
            if value is parameter.empty:
                lack = "this problem has none" if kind == "data" else f"give --option {name}=VALUE"
                raise InputError(
                    f"It requires {name}, but {lack}." if kind == "data" else f"It requires {name}: {lack}."
                )
            if parameter.kind == parameter.KEYWORD_ONLY:
                keywords[parameter.name] = value
            else:
                positional.append(value)
        return partial(self._function, *positional, **keywords)

    def advice(self, error: BaseException) -> str:
        """For code that expects its caller to have filled its dict of options."""
        line = traceback.extract_tb(error.__traceback__)[-1].line or ""
        dicts = [name for kind, name in self._arguments({}) if kind == "options"]
        if isinstance(error, KeyError) and error.args and any(f"{name}[" in line for name in dicts):
            return f". It needs an option: give --option {error.args[0]}=VALUE"
        return ""

    def _arguments(self, given: Mapping[str, Any]) -> list[Argument]:
        parameters = [Parameter(each.name, _default(each)) for each in self._parameters]
        return self._conventions.arguments(parameters, given.keys() - set(CONTROLS))


def _options(parameter: inspect.Parameter, given: dict[str, Any], function: Callable[..., Any]) -> Any:
    """A dict; or an object, if the parameter's default or annotation is of a class for options."""
    default, kind = parameter.default, parameter.annotation
    if isinstance(kind, str):
        kind = getattr(function, "__globals__", {}).get(kind)
    if default is not parameter.empty and hasattr(default, "__dict__"):
        options = copy.deepcopy(default)
    elif inspect.isclass(kind) and not issubclass(kind, Mapping) and _is_users(kind):
        options = kind()
    else:
        return (default if isinstance(default, dict) else {}) | given
    vars(options).update(given)
    return options


def _is_users(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in sys.stdlib_module_names


def _default(parameter: inspect.Parameter) -> Any:
    if parameter.default is parameter.empty:
        return "required"
    return "empty" if isinstance(parameter.default, dict | list | None) else "value"
