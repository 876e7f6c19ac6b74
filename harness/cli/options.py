"""The arguments that several commands share."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import Field, fields
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from harness.suites.request import Request

RunDir = Annotated[Path, Argument(metavar="DIR", help="A run folder.")]
Anonymise = Annotated[
    bool, Option("--anonymise", help="Hide the names of commercial solvers, hosts and users, and all paths.")
]
CostName = Annotated[
    str | None,
    Option("--cost", metavar="NAME", help="Rank by seconds, iterations or a count. [default: the run's]"),
]
Curves = Annotated[list[str] | None, Option(metavar="A,B", help="Draw the convergence on these instances.")]
ChooseOn = Annotated[
    list[str] | None,
    Option(
        metavar="A,B",
        help="Choose the best of each method's grid on these instances, or on half; show the others.",
    ),
]
Command = Callable[..., None]


def takes_request(*only: str) -> Callable[[Command], Command]:
    """Replaces a command's first parameter, a `Request`, by options for its fields, or `only` those."""
    shown = [field for field in fields(Request) if field.metadata and (field.name in only or not only)]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            asked = {field.name: given.pop(field.name) for field in shown}
            asked |= {name: _assignments(name, asked[name]) for name in ("set", "option") if name in asked}
            command(Request(**asked), **given)

        _, *own = signature(command).parameters.values()
        parameters = [*map(_parameter, shown), *(each.replace(kind=each.KEYWORD_ONLY) for each in own)]
        run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        return run

    return decorate


def _parameter(field: Field[Any]) -> Parameter:
    typed, about = (
        field.metadata["typed"],
        re.search(rf"\n *{field.name} : .*\n +(.*)", Request.__doc__ or ""),
    )
    text = (about[1] if about else "") + " Repeatable." * (typed == list[str])
    shown = {"metavar": field.metadata["metavar"], "help": text}
    option = Option(f"--{field.name.replace('_', '-')}", **shown) if field.kw_only else Argument(**shown)
    kind, default = (bool, False) if typed is bool else (typed | None, None)
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    return Parameter(field.name, Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=annotation)


def _assignments(flag: str, given: list[str] | None) -> dict[str, Any]:
    from formulations.core.errors import InputError

    parameters = {}
    for assignment in given or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--{flag} {assignment}: write KEY=VALUE, such as seed=1")
        parameters[key] = _value(text)
    return parameters


def _value(text: str) -> Any:
    """A TOML value, a number or truth value as Python writes it (`.5`, `True`), or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return {"True": True, "False": False}.get(text, text)
